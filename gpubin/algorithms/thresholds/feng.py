"""Feng and Tan's refinement of Wolf's threshold, with local extremes in place of the page's.

The grid of windows, and Rs as the largest s of a window and its neighbours, are as measured on doxapy. The sources,
poupeaua/otary and manuelaguadomtz/pythreshold, take every pixel's window, and Rs from a larger one. There is no
median filter.
"""

from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpubin.algorithms.thresholds import cells
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.registry.methods import method
from gpubin.registry.parameters import Real, Window
from gpubin.steps.depth import eight_bit


@method(
    "M.-L. Feng, Y.-P. Tan, Contrast adaptive binarization of low quality document images, "
    "IEICE Electronics Express 1(16), 2004",
    is_light=True,
)
def feng(
    pages: Batch,
    ops: Primitives,
    *,
    window: Window = 25,
    alpha1: Annotated[
        float, Real("how far under the mean the threshold starts, as a fraction", -1, 1)
    ] = 0.12,
    k1: Annotated[float, Real("the weight of the mean less the minimum", -100, 100)] = 0.25,
    k2: Annotated[float, Real("the weight of the minimum", -100, 100)] = 0.04,
    gamma: Annotated[float, Real("the power of the relative deviation in both weights", 0, 100)] = 2.0,
    noise: Annotated[float, Real("the least that the largest s nearby counts for, of 0..255", 1e-3)] = 10.0,
) -> Batch:
    """(1 − α₁)·m + uᵞ·(k₁·u·(m − min) + k₂·min), with u = s over the largest s nearby; on a grid."""

    def binarize(page: Array, grid: cells.Grid, sums: np.ndarray) -> Array:
        totals, squares, darkest = sums
        m, s = cells.moments(grid.areas, totals, squares)
        u = s / np.maximum(_largest_nearby(s), noise)
        levels = (1 - alpha1) * m + u**gamma * (k1 * u * (m - darkest) + k2 * darkest)
        rounded = np.floor(levels + 0.5) + 0.5  # and again once blended
        return cells.threshold(page, grid, rounded, ops)

    grey = eight_bit(pages, ops)
    grids = [cells.windows_every(window - 1, window, page) for page in grey]
    return Batch.of(list(map(binarize, grey, grids, cells.sums(grey, grids, ops))))


def _largest_nearby(values: np.ndarray) -> np.ndarray:
    """Over each cell and its eight neighbours, which make the secondary window."""
    shifted = sliding_window_view(np.pad(values, 1), values.shape)
    return np.asarray(shifted.max(axis=(0, 1)))
