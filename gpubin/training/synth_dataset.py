"""Writes a dataset of blended pages. Backgrounds are held in memory, and clean pages read one at a time."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from gpubin.api.inputs import naming
from gpubin.io.atomic import staged
from gpubin.io.binary import read_truth
from gpubin.io.png import save_marked
from gpubin.io.read import FORMAT_NAMES, UnreadableError, large_scans_allowed, read_page
from gpubin.jobs.overwrite_policy import OverwritePolicy, RefusedError
from gpubin.jobs.sources import Search
from gpubin.training.pages import Grey, eight_bit_grey, load_pages
from gpubin.training.synth import blend, cover, without_text


class Outcome(NamedTuple):
    source: Path
    pages: int
    error: str | None


class SynthesisJob:
    """Making the job reads the backgrounds. Only `run` writes."""

    def __init__(
        self,
        pages: Sequence[Path],
        backgrounds: Sequence[Path],
        datasets: Sequence[Path],
        output: Path,
        *,
        overwrite: bool = False,
    ) -> None:
        if output.exists() and not output.is_dir():
            raise NotADirectoryError(f"the output {output} is a file; give a folder")
        if any(dataset.resolve() == output.resolve() for dataset in datasets):
            raise ValueError(f"the output {output} is one of the datasets; give another folder")
        self._output, self._pages = output, _images(pages, output)
        papers = _images(backgrounds, output)
        self._policy = OverwritePolicy([*self._pages, *papers], overwrite)
        self._backgrounds = [_read_grey(path) for path in papers]
        if datasets:
            self._backgrounds += map(without_text, load_pages(datasets))

    def __len__(self) -> int:
        return len(self._pages)

    def run(self, per_page: int | None, seed: int) -> Iterator[Outcome]:
        """An outcome for each clean page. Errors name their files."""
        for number, path in enumerate(self._pages, 1):
            rng, made, problem = np.random.default_rng([seed, number]), 0, None
            # No background comes twice before all have come once.
            drawn = np.resize(rng.permutation(len(self._backgrounds)), per_page or len(self._backgrounds))
            try:
                with large_scans_allowed():
                    truth = read_truth(path)
                for index in drawn:
                    scan = blend(truth, cover(self._backgrounds[index], truth.shape, rng))
                    self._write(f"{number:04}-{made + 1:04}.png", scan, truth)
                    made += 1
            except (UnreadableError, RefusedError) as error:
                problem = str(error)
            except OSError as error:
                problem = f"{path}: cannot write its pages in {self._output}: {error.strerror}"
            yield Outcome(path, pages=made, error=problem)

    def _write(self, name: str, scan: Grey, truth: Grey) -> None:
        paths = [self._output / "images" / name, self._output / "truth" / name]
        for path in paths:
            self._policy.check(path)
        with staged(paths) as temporaries:
            for temporary, pixels in zip(temporaries, (scan, truth != 0), strict=True):
                with temporary.open("xb") as file:
                    save_marked(Image.fromarray(pixels), file, None)


def _images(inputs: Sequence[Path], output: Path) -> list[Path]:
    search, found = Search(inputs, output), dict[str, Path]()
    for source in search:
        found.setdefault(source.place, Path(source.path))
    for error in search.unlistable:
        raise OSError(f"cannot list the folder {error.filename}: {error.strerror}")
    if inputs and not found:
        folders = ", ".join(map(str, inputs))
        raise FileNotFoundError(f"no images in {folders}; gpubin looks for {FORMAT_NAMES} files")
    return list(found.values())


def _read_grey(path: Path) -> Grey:
    with large_scans_allowed(), naming(str(path)):
        return eight_bit_grey(read_page(path))
