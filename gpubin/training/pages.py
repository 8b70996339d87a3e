"""The pages that a model learns from, and what can be wrong with them."""

import functools
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpubin.api.inputs import as_binary, as_page, naming, not_binary
from gpubin.backends.batch import Batch
from gpubin.backends.choice import host_primitives
from gpubin.backends.transfer import to_numpy
from gpubin.io.binary import check_same_size, read_truth
from gpubin.io.dataset import find_pages, read_pair
from gpubin.io.pairing import list_images, page_key
from gpubin.io.read import UnreadableError, large_scans_allowed
from gpubin.models.fingerprint import fingerprint
from gpubin.ops import to_grey
from gpubin.steps.depth import eight_bit, narrowed
from gpubin.steps.polarity import dark_ink_in_colour

Grey = NDArray[np.uint8]

_LISTED = 5  # problems in one message


@dataclass(frozen=True, eq=False)
class LabelledPage:
    name: str  # with its collection: dibco2016/H01.png
    collection: str
    scan: Grey
    truth: Grey  # 0 for ink, 255 for paper
    mask: NDArray[np.bool_] | None = None  # True where the truth is known; None for everywhere
    colour: NDArray[np.uint8] | None = None  # RGB, if the scan has it and the model sees it

    @property
    def labelled(self) -> NDArray[np.bool_]:
        return np.ones(self.scan.shape, bool) if self.mask is None else self.mask

    @property
    def ink(self) -> NDArray[np.bool_]:
        """Where the page is known to have ink."""
        return np.asarray((self.truth == 0) & self.labelled)

    @functools.cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.scan)


Folder: TypeAlias = str | os.PathLike[str]
Datasets: TypeAlias = Folder | Iterable[Folder | Sequence[Any] | LabelledPage]


def load_pages(datasets: Datasets, in_colour: bool = False) -> list[LabelledPage]:
    """From dataset folders, a collection each, and (scan, truth[, mask]) tuples, which together are one.

    Raises ValueError for what cannot be learnt from, and OSError for a folder that cannot be read.
    """
    given = [datasets] if isinstance(datasets, str | os.PathLike) else list(datasets)
    folders = [Path(item) for item in given if isinstance(item, str | os.PathLike)]
    pages = list(read_folders(folders, in_colour))
    for index, item in enumerate(given):
        if isinstance(item, LabelledPage):
            pages.append(item)
        elif not isinstance(item, str | os.PathLike):
            with naming(f"page {index}"):
                pages.append(_from_arrays(f"arrays/{index}", item, in_colour))
    for page in pages:
        _check_polarity(page)
    check_classes(pages)
    return pages


def check_classes(pages: Sequence[LabelledPage]) -> None:
    if not pages:
        raise ValueError("there are no pages to train on; give a dataset folder, or (scan, truth) pairs")
    if not any(page.ink.any() for page in pages):
        names = ", ".join(dict.fromkeys(page.collection for page in pages))
        raise ValueError(f"the truth of {names} has only one class, paper; label some ink too, in black")


def read_folders(folders: Sequence[Path], in_colour: bool = False) -> Iterator[LabelledPage]:
    pairing = find_pages(folders) if folders else None
    if pairing is None:
        return
    masks = [_masks(folder) for folder in folders]
    if problems := pairing.problems:
        more = [f"and {len(problems) - _LISTED:,} more"] if len(problems) > _LISTED else []
        raise ValueError("\n  ".join(["some files are unpaired:", *problems[:_LISTED], *more]))
    for pair in pairing.pairs:
        # Only a name among several datasets starts with its collection, which may hold slashes.
        below = pair.image.relative_to(folders[pair.dataset]).as_posix()
        while not pair.name.endswith(f"/{below}") and pair.name != below:
            below = below.partition("/")[2]
        collection = pair.name.removesuffix(below).rstrip("/") or Path(os.path.abspath(folders[0])).name
        try:
            with large_scans_allowed(), warnings.catch_warnings():
                # Masks may well be mostly black, and the scan tells more surely if its truth is inverted.
                warnings.filterwarnings("ignore", message=".* looks inverted")
                scan, truth = read_pair(pair)
                mask = None
                if mask_path := masks[pair.dataset].pop(page_key(below), None):
                    mask = read_truth(mask_path)
                    check_same_size(mask_path, mask, pair.truth, truth)
        except UnreadableError as error:
            raise ValueError(str(error)) from error
        with naming(str(pair.image)):
            grey, colour = eight_bit_grey(scan), _eight_bit_colour(scan) if in_colour else None
        yield LabelledPage(
            f"{collection}/{below}", collection, grey, truth, None if mask is None else mask != 0, colour
        )
    for path in (path for left in masks for path in left.values()):
        raise ValueError(f"the mask {path} has no scan; name it as its scan is named, or move it away")


def eight_bit_grey(image: Any) -> Grey:
    grey = to_grey(to_numpy(as_page(image)))
    return np.asarray(grey if grey.dtype == np.uint8 else narrowed(grey), np.uint8)


def _eight_bit_colour(image: Any) -> NDArray[np.uint8] | None:
    ops = host_primitives()
    [page] = eight_bit(dark_ink_in_colour(Batch.of([to_numpy(as_page(image))]), ops, "dark"), ops)
    return page if page.ndim == 3 else None


def _masks(dataset: Path) -> dict[str, Path]:
    folder = dataset / "masks"
    if not folder.is_dir() or not any(folder.iterdir()):
        return {}
    if not (dataset / "images").is_dir():
        raise ValueError(f"{dataset} has masks/, so its scans must be in images/ and its truth in truth/")
    return {page_key(name): path for name, path in list_images(folder).items()}


def _from_arrays(name: str, item: Any, in_colour: bool) -> LabelledPage:
    if not isinstance(item, tuple | list) or len(item) not in (2, 3):
        raise TypeError("give a list of dataset folders, or of (scan, truth) or (scan, truth, mask) tuples")
    scan = eight_bit_grey(item[0])
    truth = _nonzero("truth", item[1], scan) * np.uint8(255)
    mask = None if len(item) == 2 or item[2] is None else _nonzero("mask", item[2], scan)
    return LabelledPage(name, "arrays", scan, truth, mask, _eight_bit_colour(item[0]) if in_colour else None)


def _nonzero(part: str, image: Any, scan: Grey) -> NDArray[np.bool_]:
    with naming(part):
        values = to_numpy(as_binary(image))
        if not any(np.all((values == 0) | (values == paper)) for paper in (1, 255)):
            raise not_binary()
    if values.shape != scan.shape:
        raise ValueError(f"its {part} has shape {values.shape} and its scan {scan.shape}; make them the same")
    return np.asarray(values != 0)


def _check_polarity(page: LabelledPage) -> None:
    """Compares across the strokes' edges, since a dark surround can make the paper darker on average."""
    labelled, ink = page.labelled, page.ink
    if not labelled.any():
        raise ValueError(f"the mask of {page.name} is all black; make it white where the truth is known")
    if np.array_equal(ink, labelled):
        raise ValueError(f"the truth of {page.name} has only one class, ink; label its paper too, in white")
    contrast = 0
    for grey, known, dark in ((page.scan, labelled, ink), (page.scan.T, labelled.T, ink.T)):
        edges = np.nonzero((dark[1:] != dark[:-1]) & known[1:] & known[:-1])
        rise = grey[1:][edges].astype(np.int64) - grey[:-1][edges]
        contrast += int(np.where(dark[:-1][edges], rise, -rise).sum())
    if contrast < 0:
        raise ValueError(
            f"the truth of {page.name} looks inverted: what it marks as ink is lighter than the paper beside "
            "it. Make its ink black (0) and its paper white; or invert the scan, if that is a negative"
        )
