"""Window moments, extremes, Lehmer means and blurs, and their thresholds: launches kernels/windows/."""

import itertools
from typing import Any

import numpy as np

from gpubin.backends.batch import Array, Batch, Layout
from gpubin.backends.cuda import tiling
from gpubin.backends.cuda.base import CudaBackend
from gpubin.backends.cuda.sources import Unit
from gpubin.backends.cuda.units import moments_unit, pixel_unit
from gpubin.backends.primitives.windows import WindowPrimitives, Windows
from gpubin.backends.rules import MomentRule


class CudaWindows(CudaBackend, WindowPrimitives):
    narrow_area = 1 << 17  # 8-bit windows up to this area have centred square sums under 2³¹

    def _is_narrow(self, pages: Batch, windows: Windows) -> bool:
        # Windows that differ by page stay on the device, so only the pages' sizes bound them here.
        largest = windows if isinstance(windows, int) else pages.layout.longest_side
        areas = (min(height, largest) * min(width, largest) for height, width in pages.layout.shapes)
        return pages.white == 255 and max(areas) <= self.narrow_area

    def _start_box_sums(self, unit: Unit, pages: Batch, sums: int, dtype: Any, box: Any) -> list[Any]:
        """The first two launches of kernels/windows/box_sums.cuh. Returns the leading arguments of the third."""
        layout = pages.layout
        sizes = (tiling.divide_up(height, tiling.BAND_ROWS) * sums * width for height, width in layout.shapes)
        *starts, total = itertools.accumulate(sizes, initial=0)
        arguments = [pages.data, self._empty(total, dtype), self._numbers(tuple(starts), np.int64), box]
        self._launch(unit, "band_changes", tiling.columns(layout, tiling.BAND_ROWS), *arguments)
        self._launch(unit, "band_starts", tiling.columns(layout, None), *arguments)
        return arguments

    def integral_image(self, pages: Batch, power: int) -> Batch:
        unit = pixel_unit("windows/integral_image", pages.white)
        started = self._start_box_sums(unit, pages, 1, self.xp.uint64, np.int32(power))
        return self._map(unit, "integral_image", tiling.bands(pages.layout), pages, self.xp.int64, *started)

    def _sweep_moments(
        self, kernel: str, pages: Batch, windows: Windows, narrow: bool, *arguments: Any
    ) -> None:
        unit, dtype = moments_unit(pages.white, narrow), self.xp.uint32 if narrow else self.xp.uint64
        started = self._start_box_sums(unit, pages, 2, dtype, self._setting(pages, windows))
        self._launch(unit, kernel, tiling.bands(pages.layout), *started, *arguments)

    def window_moments(self, pages: Batch, windows: Windows) -> tuple[Batch, Batch]:
        return self._moments(pages, windows, self._is_narrow(pages, windows))

    def _moments(self, pages: Batch, windows: Windows, narrow: bool) -> tuple[Batch, Batch]:
        means, variances = (self._empty(pages.layout.pixels, self.xp.float32) for _ in range(2))
        self._sweep_moments("window_moments", pages, windows, narrow, means, variances)
        return pages.like(means), pages.like(variances)

    def largest_variance(self, pages: Batch, windows: Windows) -> Array:
        largest = self.xp.zeros((len(pages),), dtype=self.xp.float32, device=self.device)
        self._sweep_moments("largest_variance", pages, windows, self._is_narrow(pages, windows), largest)
        return largest

    def threshold_moments(self, pages: Batch, windows: Windows, rule: MomentRule) -> Batch:
        rules, result = self.table(pages, rule.coefficients), self._empty(pages.layout.pixels, self.xp.uint8)
        narrow = self._is_narrow(pages, windows)
        self._sweep_moments("threshold_moments", pages, windows, narrow, rules, np.int32(rule.kind), result)
        return pages.like(result)

    def _reduce_windows(
        self, unit: Unit, pages: Batch, window: int, dtype: Any, *weights: Array
    ) -> tuple[tiling.Tiling, Array]:
        """kernels/windows/window_reduce.cuh. Returns the transposed pairs, and the tiling that turns them back."""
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
        unit, dtype = pixel_unit("windows/extremes", pages.white), pages.data.dtype
        tiles, pairs = self._reduce_windows(unit, pages, window, dtype)
        low = self._empty(pages.layout.pixels, dtype)
        return pages.like(low), self._map(unit, "window_extremes", tiles, pages, dtype, pairs, low)

    def with_margins(self, pages: Batch, margin: int) -> Batch:
        layout = Layout(
            tuple((height + 2 * margin, width + 2 * margin) for height, width in pages.layout.shapes)
        )
        out, unit = self._empty(layout.pixels, pages.data.dtype), pixel_unit("windows/extremes", pages.white)
        self._launch(
            unit, "with_margins", tiling.places(layout), pages.layout, pages.data, np.int32(margin), out
        )
        return Batch(out, layout)

    def threshold_extremes(
        self, pages: Batch, guide: Batch, window: int, contrast: int, twice_offset: int
    ) -> Batch:
        unit, limits = (
            pixel_unit("windows/extremes", pages.white),
            (np.int32(contrast), np.int32(twice_offset)),
        )
        tiles, pairs = self._reduce_windows(unit, guide, window, guide.data.dtype)
        return self._map(unit, "threshold_extremes", tiles, pages, self.xp.uint8, pairs, pages.data, *limits)

    def lehmer_mean(self, pages: Batch, window: int, weights: np.ndarray) -> Batch:
        unit = pixel_unit("windows/lehmer", pages.white)
        tiles, pairs = self._reduce_windows(unit, pages, window, self.xp.float32, self.upload(weights))
        return self._map(unit, "lehmer_mean", tiles, pages, self.xp.float32, pairs)

    def _blur(self, kernel: str, pages: Batch, taps: np.ndarray, dtype: Any, *arguments: Any) -> Batch:
        unit, tiles = pixel_unit("windows/blur", pages.white), tiling.columns(pages.layout, tiling.BLUR_ROWS)
        weights = self.upload(taps), np.int32(len(taps) - 1)
        columns = self._map(unit, "blur_down", tiles, pages, self.xp.float32, *weights, pages.data)
        return self._map(unit, kernel, tiles, pages, dtype, *weights, columns.data, *arguments)

    def blur(self, pages: Batch, taps: np.ndarray) -> Batch:
        return self._blur("blur", pages, taps, self.xp.float32)

    def threshold_blur(self, pages: Batch, taps: np.ndarray, offset: float) -> Batch:
        return self._blur("threshold_blur", pages, taps, self.xp.uint8, pages.data, np.float32(offset))
