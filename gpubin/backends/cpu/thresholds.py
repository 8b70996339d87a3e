"""Window formulas, Wellner's running mean and grids of cells: calls cpu_fallback/thresholds/."""

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.cpu.base import CpuBackend
from gpubin.backends.primitives.thresholds import ThresholdPrimitives
from gpubin.backends.primitives.windows import Windows
from gpubin.backends.rules import Blend, Formula


class CpuThresholds(CpuBackend, ThresholdPrimitives):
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
