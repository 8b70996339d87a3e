"""Howe's method: the labels of least Laplacian energy, at the parameters where they change least.

The edges and the cuts are found on the host, a page at a time.

The source is the MATLAB code that Howe released, and MATLAB's older Canny detector, which it calls; every constant is
theirs, and tuning is the paper's algorithm 3. The departures: `c` is a whole number; at the page's border the
Laplacian repeats the edge and the Gaussian window is clipped; pages are reduced to 8 bits; and a page of one grey is
cut at mid-grey.

The solver is our own, since OR-Tools' is much slower, PyMaxflow and thinmaxflow wrap GPL code, and thinhpf code for
academic use.
"""

import itertools
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from gpubin.backends.batch import Batch, join
from gpubin.backends.grid_cut import LARGEST_COST, Grid, minimum_cuts
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import gaussian_taps
from gpubin.registry.methods import method
from gpubin.registry.parameters import Integer, Real
from gpubin.steps.canny import find_ridges
from gpubin.steps.depth import eight_bit

COSTS = tuple(round(20 * 2 ** (step / 4)) for step in range(33))
HIGH_THRESHOLDS = (0.25, 0.375, 0.5)
_OUTLIER_SIGMA, _OUTLIER_GAIN = 20, -1000


@method("N. R. Howe, Document binarization with automatic parameter tuning, IJDAR 16(3), 2013")
def howe(
    pages: Batch,
    ops: Primitives,
    *,
    c: Annotated[
        int | None,
        Integer("the cost of a boundary off the edges, such as 160; by default tuned", 0, LARGEST_COST),
    ] = None,
    t_high: Annotated[
        float | None, Real("Canny's high threshold, of the steepest gradient; by default tuned", 0, 1)
    ] = None,
    t_low: Annotated[float, Real("Canny's low threshold, of the steepest gradient", 0, 1)] = 0.1,
    sigma: Annotated[float, Real("the σ of Canny's smoothing", 0.2, 50)] = 0.6,
) -> Batch:
    """A graph cut on the Laplacian and Canny's edges, tuned to each page. It is slow, and runs on the CPU."""
    pages = eight_bit(pages, ops)
    costs, highs = COSTS if c is None else (c,), HIGH_THRESHOLDS if t_high is None else (t_high,)

    def find_ink(page: np.ndarray, outliers: np.ndarray) -> np.ndarray:
        if page.min() == page.max():  # every labelling of the whole page has the same energy
            return page < 128
        gains, ridges = gains_of_ink(page, outliers), find_ridges(page, sigma, t_low)
        inks = ops.map(lambda high: _stablest_cut(grid_of(page, gains, ridges.edges(high)), costs), highs)
        return inks[0] if len(inks) == 1 else _nearer_the_middle(*inks)

    outliers = bright_outliers(pages, ops)
    ink = join([find_ink(*map(ops.download, pair)) for pair in zip(pages, outliers, strict=True)])
    return pages.like(ops.upload(~ink * np.uint8(255)))


def bright_outliers(pages: Batch, ops: Primitives) -> Batch:
    """Pixels over two deviations brighter than their surroundings. They anchor bare paper as paper."""
    xp, taps = ops.xp, gaussian_taps(_OUTLIER_SIGMA, 3 * _OUTLIER_SIGMA, pages.layout.longest_side)
    excess = xp.astype(pages.data, xp.float32) - ops.blur(pages, taps).data
    squares = excess * excess
    # The blur takes integers. Adding 1/12 keeps what rounds to nothing from standing out.
    variance = ops.blur(pages.like(xp.astype(squares + 0.5, xp.uint16)), taps).data + 1 / 12
    return pages.like((excess > 0) & (squares > 4 * variance))


def gains_of_ink(page: np.ndarray, outliers: np.ndarray) -> np.ndarray:
    """The energy saved by calling a pixel ink: twice the Laplacian, half a pixel down and to the right."""
    wide = np.pad(page, (1, 2), mode="edge").astype(np.int16)
    rows, columns = wide[1:-2], wide[:, 1:-2]
    gains = rows[:, :-3] - rows[:, 2:-1] + rows[:, 3:] + columns[:-3] - columns[2:-1] + columns[3:]
    return np.where(outliers, np.int16(_OUTLIER_GAIN), gains - 2 * rows[:, 1:-2])


def grid_of(page: np.ndarray, gains: np.ndarray, edges: np.ndarray) -> Grid:
    """Neighbours part for free where the darker is an edge, so that edges end up in the ink."""

    def linked(first: Any, second: Any) -> np.ndarray:
        is_darker = page[first] < page[second]
        return np.asarray(~((is_darker & edges[first]) | (~is_darker & edges[second])))

    return Grid(gains, linked(np.s_[:, :-1], np.s_[:, 1:]), linked(np.s_[:-1], np.s_[1:]), page)


def _stablest_cut(grid: Grid, costs: Sequence[int]) -> np.ndarray:
    packed = [without_corners(np.packbits(ink, axis=1)) for ink in minimum_cuts(grid, costs)]
    changes = [np.bitwise_count(before ^ after).sum() for before, after in itertools.pairwise(packed)]
    chosen = packed[deepest_valley(np.array(changes))] if changes else packed[0]
    return np.unpackbits(chosen, axis=1, count=grid.gains.shape[1]).view(bool)


def without_corners(ink: np.ndarray) -> np.ndarray:
    """Drops ink with paper both above it and to its left, which makes up for the Laplacian's half pixel.

    Rows are packed eight pixels to a byte. The first row and column are kept.
    """
    left = ink >> 1
    left[:, 1:] |= ink[:, :-1] * np.uint8(128)
    left[:, 0] |= 128
    kept = ink.copy()
    kept[1:] &= ink[:-1] | left[1:]
    return kept


def deepest_valley(changes: np.ndarray) -> int:
    """Which cut lies lowest between two peaks of change: one where noise goes, and one where the ink does."""
    # With an even number of taps, changes between cuts become changes at cuts.
    curve = np.convolve(changes, np.exp(-0.5 * np.linspace(-2.5, 2.5, 6) ** 2))[2:-2]
    before, after = np.maximum.accumulate(curve), np.maximum.accumulate(curve[::-1])[::-1]
    return 1 + int(np.argmax(before[:-2] + after[2:] - 2 * curve[1:-1]))


def _nearer_the_middle(low: np.ndarray, middle: np.ndarray, high: np.ndarray) -> np.ndarray:
    return low if np.count_nonzero(low ^ middle) < np.count_nonzero(high ^ middle) else high
