"""Primitives on a page's cells. The cuda backend runs this array code too."""

import numpy as np

from gpubin.backends.batch import Array
from gpubin.backends.portable.arrays import binary, count_values, strips
from gpubin.backends.primitives.thresholds import ThresholdPrimitives
from gpubin.backends.rules import Blend


class CellsInArrayCode(ThresholdPrimitives):
    def _take(self, values: Array, indices: np.ndarray, axis: int) -> Array:
        return self.xp.take(values, self.upload(indices.astype(np.int64)), axis=axis)

    def _sum_spans(self, values: Array, spans: np.ndarray, axis: int) -> Array:
        totals = self.xp.cumulative_sum(values, axis=axis, include_initial=True)
        return self._take(totals, spans[:, 1], axis) - self._take(totals, spans[:, 0], axis)

    def cell_sums(self, page: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
        xp, grey = self.xp, self.xp.astype(page, self.xp.int64)
        sums = [self._sum_spans(self._sum_spans(terms, rows, 0), columns, 1) for terms in (grey, grey * grey)]
        darkest = xp.stack([xp.min(grey[top:bottom, :], axis=0) for top, bottom in rows.tolist()])
        darkest = xp.stack([xp.min(darkest[:, a:b], axis=1) for a, b in columns.tolist()], axis=1)
        return xp.stack([*sums, darkest], axis=2)

    def cell_histograms(self, page: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
        xp, width = self.xp, page.shape[1]
        first_bins = self.upload(np.arange(width, dtype=np.int64) * 256)

        def of_row(top: int, bottom: int) -> Array:
            counts = count_values(xp.astype(page[top:bottom, :], xp.int64) + first_bins, 256 * width)
            return self._sum_spans(xp.reshape(counts, (width, 256)), columns, 0)

        return xp.stack([of_row(top, bottom) for top, bottom in rows.tolist()])

    def threshold_cells(self, page: Array, levels: np.ndarray, down: Blend, across: Blend) -> Array:
        def blend(values: Array, cells: np.ndarray, shares: np.ndarray, axis: int) -> Array:
            first = self._take(values, cells, axis)
            second = self._take(values, np.minimum(cells + 1, values.shape[axis] - 1), axis)
            return first + self.upload(shares) * (second - first)

        xp, stretched = self.xp, blend(self.upload(levels), *across, 1)
        parts = [
            xp.astype(page[a:b, :], xp.float32)
            <= blend(stretched, down.cells[a:b], down.shares[a:b, None], 0)
            for a, b in strips(page)
        ]
        return binary(xp.concat(parts))
