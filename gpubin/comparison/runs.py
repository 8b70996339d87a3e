"""Runs several methods, or reads other tools' results, on pages with ground truth."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

import gpubin
from gpubin.backends.choice import resolve_name
from gpubin.comparison.ranking import RANKED_MEASURES
from gpubin.comparison.report import pictures
from gpubin.comparison.scoring import Values, explain
from gpubin.comparison.seen import Overlap, overlap, seen_by
from gpubin.io.binary import Binary, check_same_size, read_result
from gpubin.io.dataset import find_pages, read_pair
from gpubin.io.pairing import Pair, list_images, pair_files
from gpubin.io.read import large_scans_allowed
from gpubin.models.fingerprint import fingerprint
from gpubin.ops import to_grey


class Recipe(NamedTuple):
    method: str
    parameters: Mapping[str, Any]


class Entry(NamedTuple):
    """One method's result on one page."""

    values: Values
    seconds: float | None  # unknown for a result that was read
    error_map: bytes
    seen: bool | None  # in training; unknown for a result that was read, or a model with no fingerprints


class ComparedPage(NamedTuple):
    name: str
    dataset: int
    pixels: int
    scan: bytes
    fingerprint: str
    entries: Mapping[str, Entry]


class ComparisonJob:
    """Making the job pairs the files. Ranks need every method on every page, so one gap drops the page."""

    def __init__(
        self,
        datasets: Sequence[Path],
        recipes: Mapping[str, Recipe],
        folders: Mapping[str, Path],
        backend: str,
    ) -> None:
        self.backend = resolve_name(backend)
        self._recipes = recipes
        self._seen = {name: seen_by(*recipe) for name, recipe in recipes.items()}
        # Training always puts a page's collection before its name, and pairing only when there are several.
        self._collection = f"{Path(os.path.abspath(datasets[0])).name}/" if len(datasets) == 1 else ""
        with large_scans_allowed():
            self.pairing = find_pages(datasets)
        self._results = {name: self._find_results(name, folder) for name, folder in folders.items()}
        self.pairing.pairs = [
            pair
            for pair in self.pairing.pairs
            if all(pair.truth in found for found in self._results.values())
        ]
        self._picture_size = pictures.size_for(len(self.pairing.pairs) * (len(recipes) + len(folders) + 1))
        self._warm: set[str] = set()

    def run(self) -> Iterator[ComparedPage | str]:
        """Each page, or why it failed. One at a time, since other work would spoil the timings."""
        with large_scans_allowed():
            for pair in self.pairing.pairs:
                try:
                    yield self._compare(pair)
                except Exception as error:  # whatever went wrong, it costs this page only
                    yield explain(error, pair)

    def overlaps(self, pages: Sequence[ComparedPage]) -> dict[str, Overlap]:
        """By method, for those that were trained on some of the pages, or may have been."""
        known_as = [(page.fingerprint, self._collection + page.name) for page in pages]
        return {name: found for name, seen in self._seen.items() if (found := overlap(name, seen, known_as))}

    def _find_results(self, name: str, folder: Path) -> dict[Path, Path]:
        """By their truth."""
        truths = {pair.name: pair.truth for pair in self.pairing.pairs}
        found = pair_files(list_images(folder), truths, "result")
        self.pairing.problems += [f"{name}: {problem}" for problem in found.problems]
        return {pair.truth: pair.image for pair in found.pairs}

    def _compare(self, pair: Pair) -> ComparedPage:
        scan, truth = read_pair(pair)
        weights = gpubin.pseudo_weights(truth, backend=self.backend)
        entries, page = {}, fingerprint(to_grey(scan, backend=self.backend))
        for name, result, seconds in self._results_of(pair, scan, truth):
            scores = gpubin.evaluate(
                result, truth, metrics=RANKED_MEASURES, weights=weights, backend=self.backend
            )
            values = {measure: getattr(scores, measure) for measure in RANKED_MEASURES}
            seen = self._seen[name].has(page) if name in self._seen else None
            entries[name] = Entry(
                values, seconds, pictures.error_map(result, truth, self._picture_size), seen
            )
        picture = pictures.scan(scan, self._picture_size)
        return ComparedPage(pair.name, pair.dataset, truth.size, picture, page, entries)

    def _results_of(
        self, pair: Pair, scan: NDArray[Any], truth: Binary
    ) -> Iterator[tuple[str, Binary, float | None]]:
        for name, found in self._results.items():
            result = read_result(found[pair.truth])
            check_same_size(found[pair.truth], result, pair.truth, truth)
            yield name, result, None
        for name, (method, parameters) in self._recipes.items():
            if name not in self._warm:  # a first call may load a model or compile kernels
                gpubin.binarize(scan, method, backend=self.backend, **parameters)
                self._warm.add(name)
            start = time.perf_counter()
            result = gpubin.binarize(scan, method, backend=self.backend, **parameters)
            yield name, result, time.perf_counter() - start


def seconds_per_megapixel(pages: Sequence[ComparedPage], name: str) -> float | None:
    seconds = [spent for page in pages if (spent := page.entries[name].seconds) is not None]
    return sum(seconds) / sum(page.pixels for page in pages) * 1e6 if seconds else None
