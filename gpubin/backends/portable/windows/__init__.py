"""Window moments, extremes, Lehmer means and blurs, and their thresholds, in array code."""

from collections.abc import Iterator

import numpy as np

from gpubin.backends.batch import Array, Batch, join
from gpubin.backends.portable.arrays import binary
from gpubin.backends.portable.base import PortableBackend
from gpubin.backends.portable.windows.blur import blur
from gpubin.backends.portable.windows.lehmer import lehmer_mean
from gpubin.backends.portable.windows.moments import Strip, is_ink, moment_strips
from gpubin.backends.portable.windows.window_reduce import Join, reduce_windows
from gpubin.backends.primitives.windows import WindowPrimitives, Windows
from gpubin.backends.rules import MomentRule


class PortableWindows(PortableBackend, WindowPrimitives):
    def _sizes(self, pages: Batch, windows: Windows) -> list[int]:
        return [windows] * len(pages) if isinstance(windows, int) else self.download(windows).tolist()

    def _strips(self, pages: Batch, windows: Windows) -> Iterator[Iterator[Strip]]:
        return map(moment_strips, pages, self._sizes(pages, windows))

    def integral_image(self, pages: Batch, power: int) -> Batch:
        xp = self.xp
        powers = pages.like(xp.astype(pages.data, xp.int64) ** power)
        return pages.like(join([xp.cumulative_sum(xp.cumulative_sum(p, axis=0), axis=1) for p in powers]))

    def window_moments(self, pages: Batch, windows: Windows) -> tuple[Batch, Batch]:
        parts = [(strip.mean, strip.variance) for page in self._strips(pages, windows) for strip in page]
        means, variances = zip(*parts, strict=True)
        return pages.like(join(means)), pages.like(join(variances))

    def largest_variance(self, pages: Batch, windows: Windows) -> Array:
        xp, each_page = self.xp, self._strips(pages, windows)
        return xp.stack([xp.max(xp.stack([xp.max(strip.variance) for strip in page])) for page in each_page])

    def threshold_moments(self, pages: Batch, windows: Windows, rule: MomentRule) -> Batch:
        rules, each_page = self.table(pages, rule.coefficients), enumerate(self._strips(pages, windows))
        parts = [binary(is_ink(strip, rule.kind, rules[i, :])) for i, page in each_page for strip in page]
        return pages.like(join(parts))

    def window_extremes(self, pages: Batch, window: int) -> tuple[Batch, Batch]:
        xp = self.xp
        # torch cannot compare uint16.
        values = pages if pages.white == 255 else pages.like(xp.astype(pages.data, xp.int32))

        def extreme(pick: Join, identity: int) -> Batch:
            picked = join([reduce_windows(page, window, pick, identity) for page in values])
            return pages.like(xp.astype(picked, pages.data.dtype, copy=False))

        return extreme(xp.minimum, pages.white), extreme(xp.maximum, 0)

    def threshold_extremes(
        self, pages: Batch, guide: Batch, window: int, contrast: int, twice_offset: int
    ) -> Batch:
        xp = self.xp
        grey, low, high = (xp.astype(b.data, xp.int32) for b in (pages, *self.window_extremes(guide, window)))
        twice_threshold = xp.where(high - low < contrast, pages.white, low + high - twice_offset)
        return pages.like(binary(2 * grey <= twice_threshold))

    def lehmer_mean(self, pages: Batch, window: int, weights: np.ndarray) -> Batch:
        table = self.upload(weights)
        return pages.like(join([lehmer_mean(page, window, table) for page in pages]))

    def blur(self, pages: Batch, taps: np.ndarray) -> Batch:
        return pages.like(join([blur(page, taps) for page in pages]))

    def threshold_blur(self, pages: Batch, taps: np.ndarray, offset: float) -> Batch:
        threshold = self.blur(pages, taps).data - float(np.float32(offset))
        return pages.like(binary(self.xp.astype(pages.data, self.xp.float32) <= threshold))
