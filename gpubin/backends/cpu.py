"""The cpu backend: allocates arrays, and calls the loops of cpu_fallback/."""

import importlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.forest import Forest
from gpubin.backends.networks import Network
from gpubin.backends.networks.in_loops import program_of
from gpubin.backends.networks.inputs import Context
from gpubin.backends.primitives import Features, Primitives, Windows
from gpubin.backends.rules import Blend, Formula, MomentRule, Tally
from gpubin.backends.threads import in_threads, num_threads

_PIECE = 1 << 17  # values whose temporaries stay in the cache
_MOST_NUMPY_THREADS = 4  # more would queue for the interpreter


class CpuPrimitives(Primitives):
    name = "cpu"
    xp = np
    device = "cpu"

    def __init__(self) -> None:
        self.native = importlib.import_module("gpubin._native")

    def download(self, array: Array) -> np.ndarray:
        return np.asarray(array)

    def map(self, work: Callable[[Any], Array], parts: Sequence[Any]) -> list[Array]:
        return in_threads(work, parts)

    def elementwise(self, formula: Callable[..., Array], *arrays: Array) -> Array:
        length = len(arrays[0])
        if length <= 4 * _PIECE:
            return formula(*arrays)
        out = np.empty(length, formula(*(array[:1] for array in arrays)).dtype)

        def fill(starts: range) -> None:
            for start in starts:
                out[start : start + _PIECE] = formula(*(array[start : start + _PIECE] for array in arrays))

        starts, threads = range(0, length, _PIECE), min(num_threads(), _MOST_NUMPY_THREADS)
        self.map(
            fill,
            [starts[len(starts) * i // threads : len(starts) * (i + 1) // threads] for i in range(threads)],
        )
        return out

    def largest_tile(self, height: int) -> tuple[int, int]:
        """A band a thread, of 256 to 2,048 rows. Each cut costs about 130 rows of work."""
        bands = num_threads() * math.ceil(height / num_threads() / 2048)
        return max(math.ceil(height / bands), 256), 4096

    def logits(self, network: Network, context: Context, rows: slice, columns: slice) -> Array:
        out = np.empty((rows.stop - rows.start, columns.stop - columns.start), np.float32)
        arrays, seen = map(np.ascontiguousarray, context[:-1]), network.sees(columns, context.grey.shape[1])
        bounds = rows.start, columns.start, seen.start, seen.stop
        self.native.network(*program_of(network), *arrays, float(context.paper), *bounds, out)
        return out

    def _run(self, loop: str, pages: Batch, *arguments: Any) -> None:
        dense = [
            np.require(a, requirements=("C", "A")) if isinstance(a, np.ndarray) else a for a in arguments
        ]
        getattr(self.native, loop)(self.native.Pages(pages.layout.table, num_threads()), *dense)

    def _map(self, loop: str, pages: Batch, dtype: Any, *arguments: Any) -> Batch:
        """Runs a loop whose last argument takes one value a pixel."""
        out = np.empty(pages.layout.pixels, dtype)
        self._run(loop, pages, *arguments, out)
        return pages.like(out)

    def _map_pair(self, loop: str, pages: Batch, dtype: Any, *arguments: Any) -> tuple[Batch, Batch]:
        first = np.empty(pages.layout.pixels, dtype)
        return pages.like(first), self._map(loop, pages, dtype, *arguments, first)

    def _fill(self, loop: str, shape: tuple[int, ...], *arguments: Any) -> Array:
        """Runs a loop whose last argument is one uint8 page."""
        out = np.empty(shape, np.uint8)
        self._run(loop, Batch.of([out]), *arguments, out)
        return out

    def block_means(self, page: Array, side: int) -> Array:
        return self._fill("block_means", tuple(-(-length // side) for length in page.shape), page, side)

    def grades(
        self, values: Array, factor: int, shape: tuple[int, int], levels: tuple[float, float]
    ) -> Array:
        return self._fill("grades", shape, values, factor, *levels)

    def to_grey(self, colour: Batch, negative: Array) -> Batch:
        return self._map("to_grey", colour, colour.data.dtype, colour.data, colour.channels, negative)

    def histogram(self, pages: Batch) -> Array:
        counts = np.zeros((len(pages), pages.white + 1), np.int64)
        self._run("histogram", pages, pages.data, counts)
        return counts

    def look_up(self, pages: Batch, tables: Array) -> Batch:
        return self._map("look_up", pages, pages.data.dtype, pages.data, tables)

    def integral_image(self, pages: Batch, power: int) -> Batch:
        return self._map("integral_image", pages, np.int64, pages.data, power)

    def window_moments(self, pages: Batch, windows: Windows) -> tuple[Batch, Batch]:
        sizes = self.per_page(pages, windows, np.int32)
        return self._map_pair("window_moments", pages, np.float32, pages.data, sizes)

    def largest_variance(self, pages: Batch, windows: Windows) -> Array:
        largest = np.zeros(len(pages), np.float32)
        self._run("largest_variance", pages, pages.data, self.per_page(pages, windows, np.int32), largest)
        return largest

    def window_extremes(self, pages: Batch, window: int) -> tuple[Batch, Batch]:
        return self._map_pair("window_extremes", pages, pages.data.dtype, pages.data, window)

    def weighted_mean(self, pages: Batch, window: int, weights: np.ndarray) -> Batch:
        return self._map("weighted_mean", pages, np.float32, pages.data, window, weights)

    def blur(self, pages: Batch, taps: np.ndarray) -> Batch:
        return self._map("blur", pages, np.float32, pages.data, taps)

    def threshold_global(self, pages: Batch, levels: int | Array) -> Batch:
        return self._map(
            "threshold_global", pages, np.uint8, pages.data, self.per_page(pages, levels, np.int32)
        )

    def threshold_moments(self, pages: Batch, windows: Windows, rule: MomentRule) -> Batch:
        sizes, rules = self.per_page(pages, windows, np.int32), self.table(pages, rule.coefficients)
        return self._map("threshold_moments", pages, np.uint8, pages.data, sizes, rules, int(rule.kind))

    def threshold_extremes(
        self, pages: Batch, guide: Batch, window: int, contrast: int, twice_offset: int
    ) -> Batch:
        return self._map(
            "threshold_extremes", pages, np.uint8, guide.data, window, pages.data, contrast, twice_offset
        )

    def threshold_blur(self, pages: Batch, taps: np.ndarray, offset: float) -> Batch:
        return self._map("threshold_blur", pages, np.uint8, pages.data, taps, float(np.float32(offset)))

    def confusion(self, results: Batch, truths: Batch) -> Array:
        totals = np.zeros((len(truths), Tally.COLUMNS), np.int64)
        self._run("confusion", truths, results.data, truths.data, totals)
        return totals

    def skeleton(self, pages: Batch) -> Batch:
        return self._map("skeleton", pages, np.uint8, pages.data)

    def contour_distances(self, pages: Batch) -> Batch:
        return self._map("contour_distances", pages, np.float32, pages.data)

    def pseudo_weights(self, pages: Batch) -> tuple[Batch, Batch]:
        recall, precision = np.zeros((2, pages.layout.pixels), np.float32)
        self._run("pseudo_weights", pages, pages.data, recall, precision)
        return pages.like(recall), pages.like(precision)

    def filter_components(
        self, pages: Batch, seeds: Batch, area: int | Array, seed_share: float, aspect: float
    ) -> Batch:
        rules = self.table(pages, (area, seed_share, aspect))
        return self._map("filter_components", pages, np.uint8, pages.data, seeds.data, rules)

    def look_up_pairs(self, first: Batch, second: Batch, table: np.ndarray) -> Batch:
        return self._map("look_up_pairs", first, np.uint8, first.data, second.data, table)

    def window_formula(
        self, pages: Batch, windows: Windows, formula: Formula, partners: Batch, a: float | Array, b: float
    ) -> Batch:
        arguments = self.per_page(pages, windows, np.int32), partners.data, self.table(pages, (a, b))
        return self._map("window_formula", pages, np.uint8, pages.data, *arguments, int(formula))

    def total_variance(self, pages: Batch, window: int) -> Array:
        totals = np.zeros(len(pages), np.int64)
        self._run("total_variance", pages, pages.data, window, totals)
        return totals

    def threshold_running_mean(self, pages: Batch, lengths: np.ndarray, factors: np.ndarray) -> Batch:
        return self._map("threshold_running_mean", pages, np.uint8, pages.data, lengths, factors)

    def cell_sums(self, page: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
        pages, totals = Batch.of([page]), np.zeros((len(rows), len(columns), 3), np.int64)
        self._run("cell_sums", pages, pages.data, rows, columns, totals)
        totals[..., 2] ^= 255
        return totals

    def cell_histograms(self, page: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
        pages, counts = Batch.of([page]), np.zeros((len(rows), len(columns), 256), np.int64)
        self._run("cell_histograms", pages, pages.data, rows, columns, counts)
        return counts

    def threshold_cells(self, page: Array, levels: np.ndarray, down: Blend, across: Blend) -> Array:
        pages, with_spares = Batch.of([page]), np.pad(levels, (0, 1), "edge")
        [result] = self._map("threshold_cells", pages, np.uint8, pages.data, with_spares, *down, *across)
        return result

    def edge_steepness(self, pages: Batch) -> Batch:
        return self._map("edge_steepness", pages, np.uint8, pages.data)

    def stroke_widths(self, pages: Batch, steepness: Batch, levels: Array) -> Array:
        counts = np.zeros((len(pages), 256), np.int64)
        self._run("stroke_widths", pages, pages.data, steepness.data, levels.astype(np.int32), counts)
        return counts

    def inpaint(self, pages: Batch, mask: Batch) -> Batch:
        return self._map("inpaint", pages, np.uint8, pages.data, mask.data)

    def game_features(self, pages: Batch, uniform_range: int, brightest: Array) -> tuple[Batch, Batch]:
        return self._map_pair(
            "game_features", pages, np.uint8, pages.data, uniform_range, brightest.astype(np.int32)
        )

    def nearest_rank(self, features: Features, ranks: Array, targets: Array) -> Array:
        keys = np.full(len(targets), 2**63 - 1)
        self._run("nearest_rank", features[0], *(feature.data for feature in features), ranks, targets, keys)
        return keys

    def assign_clusters(self, features: Features, boundaries: Array, skipped: Array) -> tuple[Batch, Array]:
        values, totals = [feature.data for feature in features], np.zeros((len(skipped), 3, 4), np.int64)
        return self._map(
            "assign_clusters", features[0], np.uint8, *values, boundaries, skipped, totals
        ), totals

    def forest(self, features: Array, forest: Forest, wanted: Array) -> Array:
        pixels, labels = forest.pixels_of(features, wanted), np.zeros(len(wanted), np.uint8)
        trees = forest.splits, forest.leaf_counts, forest.leaves
        self._run("forest", pixels, features, *trees, forest.sure, wanted, labels)
        return labels

    def perceptron(self, pages: Batch, weights: np.ndarray, biases: Array, output: np.ndarray) -> Batch:
        return self._map("perceptron", pages, np.uint8, pages.data, weights, biases, output)
