"""The cuda backend: launches the kernels of kernels/, once a stage for the whole batch."""

import functools
import importlib.util
from typing import Any

import numpy as np

from gpubin.backends.batch import Array, Batch, Layout
from gpubin.backends.cuda import tiling
from gpubin.backends.cuda.shapes import ShapesInKernels
from gpubin.backends.cuda.sources import Unit
from gpubin.backends.cuda.units import (
    CLUSTERS,
    CONFUSION,
    INPAINT,
    LEARNED,
    NEIGHBOURHOOD,
    RUNNING_SUMS,
    formulas_unit,
    moments_unit,
    pixel_unit,
)
from gpubin.backends.forest import Forest
from gpubin.backends.networks import Network
from gpubin.backends.portable.arrays import look_up_pairs
from gpubin.backends.portable.cells import CellsInArrayCode
from gpubin.backends.primitives import Features, Windows
from gpubin.backends.rules import Formula, MomentRule, Tally
from gpubin.backends.transfer import cuda_index, handed_over

_NARROW_AREA = 1 << 17  # 8-bit windows up to this area have centred square sums under 2³¹


@functools.cache
def _torch_has_cuda() -> bool:
    return bool(importlib.util.find_spec("torch") and importlib.import_module("torch").cuda.is_available())


def _is_narrow(pages: Batch, windows: Windows) -> bool:
    # Windows that differ by page stay on the device, so only the pages' sizes bound them here.
    layout, largest = pages.layout, windows if isinstance(windows, int) else pages.layout.longest_side
    areas = np.minimum(layout.heights, largest) * np.minimum(layout.widths, largest)
    return pages.white == 255 and int(areas.max()) <= _NARROW_AREA


class CudaPrimitives(ShapesInKernels, CellsInArrayCode):
    def _forward(self, network: Network, inputs: Array) -> Array:
        """In torch, on the same memory, if torch can use the GPU; else as CuPy's matrix products."""
        if cuda_index(inputs) is None or not _torch_has_cuda():
            return super()._forward(network, inputs)
        from gpubin.backends.networks import in_torch

        return handed_over(in_torch.run(network, inputs), self.xp)

    def to_grey(self, colour: Batch, negative: Array) -> Batch:
        unit, tiles = pixel_unit("pointwise", colour.white), tiling.runs(colour.layout)
        channels = np.int32(colour.channels)
        return self._map(unit, "to_grey", tiles, colour, colour.data.dtype, colour.data, channels, negative)

    def threshold_global(self, pages: Batch, levels: int | Array) -> Batch:
        unit, tiles = pixel_unit("pointwise", pages.white), tiling.runs(pages.layout)
        level = self.per_page(pages, levels, self.xp.int32)
        return self._map(unit, "threshold_global", tiles, pages, self.xp.uint8, pages.data, level)

    def look_up(self, pages: Batch, tables: Array) -> Batch:
        unit, tiles = pixel_unit("pointwise", pages.white), tiling.runs(pages.layout)
        return self._map(unit, "look_up", tiles, pages, pages.data.dtype, pages.data, tables)

    def histogram(self, pages: Batch) -> Array:
        counts = self._counters(len(pages), pages.white + 1)
        unit = pixel_unit("histogram", pages.white)
        self._launch(unit, "histogram", tiling.runs(pages.layout), pages.data, counts)
        return counts

    def _start_box_sums(self, unit: Unit, pages: Batch, sums: int, dtype: Any, box: Any) -> list[Any]:
        """The first two launches of kernels/box_sums.cuh. Returns the leading arguments of the third."""
        layout = pages.layout
        sizes = tiling.divide_up(layout.heights, tiling.BAND_ROWS) * sums * layout.widths
        arguments = [pages.data, self._empty(int(sizes.sum()), dtype), self.upload(tiling.starts(sizes)), box]
        self._launch(unit, "band_changes", tiling.columns(layout, tiling.BAND_ROWS), *arguments)
        self._launch(unit, "band_starts", tiling.columns(layout, None), *arguments)
        return arguments

    def integral_image(self, pages: Batch, power: int) -> Batch:
        unit = pixel_unit("integral_image", pages.white)
        started = self._start_box_sums(unit, pages, 1, self.xp.uint64, np.int32(power))
        return self._map(unit, "integral_image", tiling.bands(pages.layout), pages, self.xp.int64, *started)

    def _sweep_moments(self, kernel: str, pages: Batch, windows: Windows, *arguments: Any) -> None:
        narrow = _is_narrow(pages, windows)
        unit, dtype = moments_unit(pages.white, narrow), self.xp.uint32 if narrow else self.xp.uint64
        started = self._start_box_sums(unit, pages, 2, dtype, self.per_page(pages, windows, self.xp.int32))
        self._launch(unit, kernel, tiling.bands(pages.layout), *started, *arguments)

    def window_moments(self, pages: Batch, windows: Windows) -> tuple[Batch, Batch]:
        means, variances = (self._empty(pages.layout.pixels, self.xp.float32) for _ in range(2))
        self._sweep_moments("window_moments", pages, windows, means, variances)
        return pages.like(means), pages.like(variances)

    def largest_variance(self, pages: Batch, windows: Windows) -> Array:
        largest = self.per_page(pages, 0.0, self.xp.float32)
        self._sweep_moments("largest_variance", pages, windows, largest)
        return largest

    def threshold_moments(self, pages: Batch, windows: Windows, rule: MomentRule) -> Batch:
        rules, result = self.table(pages, rule.coefficients), self._empty(pages.layout.pixels, self.xp.uint8)
        self._sweep_moments("threshold_moments", pages, windows, rules, np.int32(rule.kind), result)
        return pages.like(result)

    def _reduce_windows(
        self, unit: Unit, pages: Batch, window: int, dtype: Any, *weights: Array
    ) -> tuple[tiling.Tiling, Array]:
        """kernels/window_reduce.cuh. Returns the transposed pairs, and the tiling that turns them back."""
        upright, turned = pages.layout, Layout(tuple((w, h) for h, w in pages.layout.shapes))
        pairs, turned_pairs = (self._empty(2 * upright.pixels, dtype) for _ in range(2))
        rows = window * -(-tiling.WARP // window)
        segments = np.int32(window), np.int32(rows)
        self._launch(
            unit, "reduce_pixels", tiling.columns(upright, rows), *segments, pages.data, pairs, *weights
        )
        self._launch(unit, "transpose", tiling.squares(upright), pairs, turned_pairs)
        self._launch(unit, "reduce_pairs", tiling.columns(turned, rows), *segments, turned_pairs, pairs)
        return tiling.squares(turned), pairs

    def window_extremes(self, pages: Batch, window: int) -> tuple[Batch, Batch]:
        unit, dtype = pixel_unit("extremes", pages.white), pages.data.dtype
        tiles, pairs = self._reduce_windows(unit, pages, window, dtype)
        low = self._empty(pages.layout.pixels, dtype)
        return pages.like(low), self._map(unit, "window_extremes", tiles, pages, dtype, pairs, low)

    def threshold_extremes(
        self, pages: Batch, guide: Batch, window: int, contrast: int, twice_offset: int
    ) -> Batch:
        unit, limits = pixel_unit("extremes", pages.white), (np.int32(contrast), np.int32(twice_offset))
        tiles, pairs = self._reduce_windows(unit, guide, window, guide.data.dtype)
        return self._map(unit, "threshold_extremes", tiles, pages, self.xp.uint8, pairs, pages.data, *limits)

    def weighted_mean(self, pages: Batch, window: int, weights: np.ndarray) -> Batch:
        unit = pixel_unit("weighted_mean", pages.white)
        tiles, pairs = self._reduce_windows(unit, pages, window, self.xp.float32, self.upload(weights))
        return self._map(unit, "weighted_mean", tiles, pages, self.xp.float32, pairs)

    def _blur(self, kernel: str, pages: Batch, taps: np.ndarray, dtype: Any, *arguments: Any) -> Batch:
        unit, tiles = pixel_unit("blur", pages.white), tiling.columns(pages.layout, tiling.BLUR_ROWS)
        weights = self.upload(taps), np.int32(len(taps) - 1)
        columns = self._map(unit, "blur_down", tiles, pages, self.xp.float32, *weights, pages.data)
        return self._map(unit, kernel, tiles, pages, dtype, *weights, columns.data, *arguments)

    def blur(self, pages: Batch, taps: np.ndarray) -> Batch:
        return self._blur("blur", pages, taps, self.xp.float32)

    def threshold_blur(self, pages: Batch, taps: np.ndarray, offset: float) -> Batch:
        return self._blur("threshold_blur", pages, taps, self.xp.uint8, pages.data, np.float32(offset))

    def confusion(self, results: Batch, truths: Batch) -> Array:
        totals = self._counters(len(truths), int(Tally.COLUMNS))
        tiles = tiling.columns(truths.layout, tiling.CONFUSION_ROWS)
        self._launch(CONFUSION, "confusion", tiles, results.data, truths.data, totals)
        flags = int(Tally.RESULT_STRAYS)
        return self.xp.concat([totals[:, :flags], self.xp.clip(totals[:, flags:], max=1)], axis=1)

    def look_up_pairs(self, first: Batch, second: Batch, table: np.ndarray) -> Batch:
        return first.like(look_up_pairs(self.upload(table), first.data, second.data))

    def window_formula(
        self, pages: Batch, windows: Windows, formula: Formula, partners: Batch, a: float | Array, b: float
    ) -> Batch:
        xp, narrow = self.xp, _is_narrow(pages, windows)
        counted = xp.astype(partners.data != 0, xp.uint16) if formula.is_masked else 1
        marked = pages.like(xp.astype(pages.data, xp.uint16) + 256 * counted)
        unit, sizes = formulas_unit(narrow), self.per_page(pages, windows, xp.int32)
        started = self._start_box_sums(unit, marked, 3, xp.uint32 if narrow else xp.uint64, sizes)
        arguments = *started, partners.data, self.table(pages, (a, b)), np.int32(formula)
        return self._map(unit, "window_formula", tiling.bands(pages.layout), pages, xp.uint8, *arguments)

    def total_variance(self, pages: Batch, window: int) -> Array:
        xp, (_, variances) = self.xp, self.window_moments(pages, window)
        running = xp.cumulative_sum(xp.astype(variances.data * 256.0 + 0.5, xp.int64), include_initial=True)
        at_starts = xp.take(running, self.upload(np.array(pages.layout.offsets, np.int64)))
        return at_starts[1:] - at_starts[:-1]

    def threshold_running_mean(self, pages: Batch, lengths: np.ndarray, factors: np.ndarray) -> Batch:
        xp, layout = self.xp, pages.layout
        arguments = pages.data, self.upload(lengths), self.upload(factors)
        sums = self._map(RUNNING_SUMS, "running_sums", tiling.rows(layout), pages, xp.uint32, *arguments)
        return self._map(
            RUNNING_SUMS,
            "threshold_running_mean",
            tiling.runs(layout),
            pages,
            xp.uint8,
            *arguments,
            sums.data,
        )

    def edge_steepness(self, pages: Batch) -> Batch:
        return self._map(
            NEIGHBOURHOOD, "edge_steepness", tiling.runs(pages.layout), pages, self.xp.uint8, pages.data
        )

    def stroke_widths(self, pages: Batch, steepness: Batch, levels: Array) -> Array:
        counts, level = self._counters(len(pages), 256), self.per_page(pages, levels, self.xp.int32)
        self._launch(
            NEIGHBOURHOOD,
            "stroke_widths",
            tiling.runs(pages.layout),
            pages.data,
            steepness.data,
            level,
            counts,
        )
        return counts

    def inpaint(self, pages: Batch, mask: Batch) -> Batch:
        layout, passes = pages.layout, self._empty(4 * pages.layout.pixels, self.xp.uint16)
        self._launch(INPAINT, "inpaint_passes", tiling.corners(layout), pages.data, mask.data, passes)
        return self._map(
            INPAINT, "darkest_pass", tiling.runs(layout), pages, self.xp.uint8, pages.data, passes
        )

    def game_features(self, pages: Batch, uniform_range: int, brightest: Array) -> tuple[Batch, Batch]:
        tiles, payoff = tiling.runs(pages.layout), self._empty(pages.layout.pixels, self.xp.uint8)
        arguments = (
            pages.data,
            np.int32(uniform_range),
            self.per_page(pages, brightest, self.xp.int32),
            payoff,
        )
        return pages.like(payoff), self._map(
            NEIGHBOURHOOD, "game_features", tiles, pages, self.xp.uint8, *arguments
        )

    def nearest_rank(self, features: Features, ranks: Array, targets: Array) -> Array:
        values, keys = [feature.data for feature in features], self.xp.full_like(targets, 2**63 - 1)
        self._launch(CLUSTERS, "nearest_rank", tiling.runs(features[0].layout), *values, ranks, targets, keys)
        return keys

    def assign_clusters(self, features: Features, boundaries: Array, skipped: Array) -> tuple[Batch, Array]:
        pages, totals = features[0], self._counters(len(features[0]), 3, 4)
        arguments = *(feature.data for feature in features), boundaries, skipped, totals
        labels = self._map(
            CLUSTERS, "assign_clusters", tiling.runs(pages.layout), pages, self.xp.uint8, *arguments
        )
        return labels, totals

    def forest(self, features: Array, forest: Forest, wanted: Array) -> Array:
        pixels = forest.pixels_of(features, wanted)
        splits, counts, leaves = (self.upload(a) for a in (forest.splits, forest.leaf_counts, forest.leaves))
        arguments = (
            features,
            splits,
            counts,
            np.int32(len(forest.leaf_counts)),
            leaves,
            np.int32(forest.sure),
            wanted,
        )
        return self._map(
            LEARNED, "forest", tiling.runs(pixels.layout), pixels, self.xp.uint8, *arguments
        ).data

    def perceptron(self, pages: Batch, weights: np.ndarray, biases: Array, output: np.ndarray) -> Batch:
        hidden, window, _ = map(np.int32, weights.shape)
        arguments = pages.data, self.upload(weights), biases, self.upload(output), hidden, window
        return self._map(LEARNED, "perceptron", tiling.runs(pages.layout), pages, self.xp.uint8, *arguments)
