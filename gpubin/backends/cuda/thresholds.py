"""Window formulas, Wellner's running mean and grids of cells: launches kernels/thresholds/."""

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.cuda import tiling
from gpubin.backends.cuda.units import RUNNING_SUMS, formulas_unit
from gpubin.backends.cuda.windows import CudaWindows
from gpubin.backends.portable.thresholds.cells import CellsInArrayCode
from gpubin.backends.primitives.windows import Windows
from gpubin.backends.rules import Formula


class CudaThresholds(CudaWindows, CellsInArrayCode):
    def window_formula(
        self, pages: Batch, windows: Windows, formula: Formula, partners: Batch, a: float | Array, b: float
    ) -> Batch:
        xp, narrow = self.xp, self._is_narrow(pages, windows)
        counted = xp.astype(partners.data != 0, xp.uint16) if formula.is_masked else 1
        marked = pages.like(xp.astype(pages.data, xp.uint16) + 256 * counted)
        unit, sizes = formulas_unit(narrow), self._setting(pages, windows)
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
