"""Window formulas, Wellner's running mean and grids of cells.

Each serves one or a few of the methods in algorithms/thresholds/. Pages are 8-bit.
"""

from abc import abstractmethod

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives.base import Backend
from gpubin.backends.primitives.windows import Windows
from gpubin.backends.rules import Blend, Formula


class ThresholdPrimitives(Backend):
    @abstractmethod
    def window_formula(
        self, pages: Batch, windows: Windows, formula: Formula, partners: Batch, a: float | Array, b: float
    ) -> Batch:
        """uint8. `a` is a number, or an array with one per page."""

    @abstractmethod
    def total_variance(self, pages: Batch, window: int) -> Array:
        """int64, one per page: the sum of its windows' variances, each in whole 256ths."""

    @abstractmethod
    def threshold_running_mean(self, pages: Batch, lengths: np.ndarray, factors: np.ndarray) -> Batch:
        """Ink where grey ≤ factor·(the running sum + the one above it). Each page has an int32 length, of
        at most rules.LONGEST_RUNNING_SUM, and a float32 factor.

        A step is sum − sum // length + grey, rightwards on even rows and leftwards on odd ones. A row
        starts where the row above would end if that started from 127·length; so no row waits for another.
        """

    @abstractmethod
    def cell_sums(self, page: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
        """int64 (rows, columns, 3): each cell's sum, sum of squares and minimum. `rows` and `columns` are
        int32 lists of (start, stop), none empty, and each pair of them is a cell of the one page.
        """

    @abstractmethod
    def cell_histograms(self, page: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
        """int64 (rows, columns, 256)."""

    @abstractmethod
    def threshold_cells(self, page: Array, levels: np.ndarray, down: Blend, across: Blend) -> Array:
        """Ink where grey ≤ the cells' float32 levels, interpolated across and then down."""
