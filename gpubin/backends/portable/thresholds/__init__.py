"""Window formulas, Wellner's running mean and grids of cells, in array code."""

import numpy as np

from gpubin.backends.batch import Array, Batch, join
from gpubin.backends.portable.arrays import binary
from gpubin.backends.portable.thresholds.cells import CellsInArrayCode
from gpubin.backends.portable.thresholds.formulas import formula_strips
from gpubin.backends.portable.thresholds.running_sums import under_running_mean
from gpubin.backends.portable.windows import PortableWindows
from gpubin.backends.primitives.windows import Windows
from gpubin.backends.rules import Formula


class PortableThresholds(PortableWindows, CellsInArrayCode):
    def window_formula(
        self, pages: Batch, windows: Windows, formula: Formula, partners: Batch, a: float | Array, b: float
    ) -> Batch:
        xp, parts = self.xp, list[Array]()
        rows = xp.unstack(self.table(pages, (a, b)))
        for page, size, partner, row in zip(pages, self._sizes(pages, windows), partners, rows, strict=True):
            parts += formula_strips(page, size, formula, partner, row[0], row[1])
        return pages.like(join(parts))

    def total_variance(self, pages: Batch, window: int) -> Array:
        xp, (_, variances) = self.xp, self.window_moments(pages, window)
        return xp.stack([xp.sum(xp.astype(page * 256.0 + 0.5, xp.int64)) for page in variances])

    def threshold_running_mean(self, pages: Batch, lengths: np.ndarray, factors: np.ndarray) -> Batch:
        is_ink = list(map(under_running_mean, pages, lengths.tolist(), factors.tolist()))
        return pages.like(binary(join(is_ink)))
