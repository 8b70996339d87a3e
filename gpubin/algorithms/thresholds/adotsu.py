"""Otsu's level for each window that varies more than the paper under it.

There is one scale and one pass, without the paper's multi-scale background. The source is poupeaua/otary; doxapy
reads the method otherwise, so its output does not confirm this.
"""

from typing import Annotated

import numpy as np

from gpubin.algorithms.thresholds import cells
from gpubin.algorithms.thresholds.gatos import paper_under
from gpubin.algorithms.thresholds.local_moments import sauvola
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.registry.methods import method
from gpubin.registry.parameters import Real, Window
from gpubin.steps.depth import eight_bit

ROUGH_K = 0.1
ROUGH_GROWTH = 9


@method(
    "R. Farrahi Moghaddam, M. Cheriet, AdOtsu: an adaptive and parameterless generalization of Otsu's "
    "method for document image binarization, Pattern Recognition 45(6), 2012"
)
def adotsu(
    pages: Batch,
    ops: Primitives,
    *,
    window: Window = 75,
    k: Annotated[float, Real("how many times the paper's deviation shows that a window has ink", 0)] = 1.6,
) -> Batch:
    """The window's Otsu level where s is over k times that of the estimated paper, else 0; on a grid."""
    grey = eight_bit(pages, ops)
    rough, _ = ops.window_extremes(sauvola(grey, ops, window=window, k=ROUGH_K), ROUGH_GROWTH)
    grids = [cells.windows_every(window // 2, window, page) for page in grey]
    sums = cells.sums([*grey, *paper_under(grey, rough, window, ops)], grids * 2, ops)

    def binarize(page: Array, grid: cells.Grid, levels: np.ndarray, *both: np.ndarray) -> Array:
        s, of_paper = (cells.moments(grid.areas, *totals[:2])[1] for totals in both)
        return cells.threshold(page, grid, np.where(s > k * of_paper, levels, 0), ops)

    return Batch.of(
        list(map(binarize, grey, grids, cells.otsu_levels(grey, grids, ops), sums, sums[len(grids) :]))
    )
