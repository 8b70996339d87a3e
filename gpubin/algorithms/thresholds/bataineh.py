"""Bataineh's method: one threshold per tile, with smaller tiles where ink and paper are hard to tell apart.

The source, `binarize_bataineh` of the ite::binarization library, slides its windows. Tiles are as measured on doxapy,
whose threshold is another.
"""

from typing import NamedTuple

import numpy as np

from gpubin.algorithms.thresholds import cells
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.registry.methods import method
from gpubin.steps.depth import eight_bit


class Tiles(NamedTuple):
    """A grid of quarter tiles, each with the statistics of itself or of its whole tile."""

    grid: cells.Grid
    m: np.ndarray
    s: np.ndarray
    page_mean: float
    brightest: int

    @property
    def relative_s(self) -> np.ndarray:
        return np.asarray((self.s - self.s.min()) / max(np.ptp(self.s), 1e-9))


@method(
    "B. Bataineh, S. N. H. S. Abdullah, K. Omar, An adaptive local binarization method for document images "
    "based on a novel thresholding method and dynamic windows, Pattern Recognition Letters 32(14), 2011",
    is_light=True,
)
def bataineh(pages: Batch, ops: Primitives) -> Batch:
    """m − (m² − s)/((M + s)·(a + s)) on tiles sized from the histogram; M the page's mean, a is s in 0..1."""

    def binarize(page: Array, tiles: Tiles) -> Array:
        m, s = tiles.m, tiles.s
        levels = m - (m * m - s) / np.maximum((tiles.page_mean + s) * (tiles.relative_s + s), 1e-9)
        return cells.threshold(page, tiles.grid, np.clip(np.floor(levels), -1, 255), ops)

    grey = eight_bit(pages, ops)
    return Batch.of(list(map(binarize, grey, dynamic_tiles(grey, ops))))


def dynamic_tiles(pages: Batch, ops: Primitives) -> list[Tiles]:
    plans = list(map(_plan, ops.download(ops.histogram(pages)), pages.layout.shapes))
    votes = ops.look_up(pages, ops.upload(np.stack([plan.votes for plan in plans])))
    sums = cells.sums([*pages, *votes], [plan.grid for plan in plans] * 2, ops)
    return list(map(_tiles, plans, sums, sums[len(plans) :]))


class _Plan(NamedTuple):
    down: "_Halved"
    across: "_Halved"
    votes: np.ndarray  # for each grey: 0 if it is ink, 2 if it is confused, else 1
    mean: float
    brightest: int

    @property
    def grid(self) -> cells.Grid:
        return cells.Grid(self.down.halves, self.across.halves)


def _plan(counts: np.ndarray, shape: tuple[int, int]) -> _Plan:
    greys = np.arange(256)
    mean, deviation = map(float, cells.moments(counts.sum(), counts @ greys, counts @ greys**2))
    brightest = int(greys[counts > 0].max())
    confusion = mean - mean**2 * deviation / max((mean + deviation) * (brightest / 2 + deviation), 1e-9)
    is_ink = greys <= confusion - deviation / 2
    is_confused = ~is_ink & (greys < confusion + deviation / 2)

    ink, confused = counts[is_ink].sum(), counts[is_confused].sum()
    if ink >= 2.5 * confused or deviation < 0.1 * brightest:
        parts = (4, 6)
    else:
        parts = (20, 30) if ink > confused or sum(shape) < 400 else (30, 40)
    down, across = map(_halved, shape, parts)
    return _Plan(down, across, (1 + is_confused - is_ink).astype(np.uint8), mean, brightest)


def _tiles(plan: _Plan, sums: np.ndarray, vote_sums: np.ndarray) -> Tiles:
    down, across, grid = plan.down, plan.across, plan.grid

    def of_whole_tiles(values: np.ndarray) -> np.ndarray:
        wholes = np.add.reduceat(np.add.reduceat(values, down.firsts, 0), across.firsts, 1)
        return np.asarray(wholes[np.ix_(down.tiles, across.tiles)])

    is_split = of_whole_tiles(vote_sums[0] - grid.areas) > 0
    terms = (np.where(is_split, v, of_whole_tiles(v)) for v in (grid.areas, *sums[:2]))
    return Tiles(grid, *cells.moments(*terms), plan.mean, plan.brightest)


class _Halved(NamedTuple):
    halves: cells.Axis
    firsts: np.ndarray  # each tile's first half
    tiles: np.ndarray  # each half's tile


def _halved(length: int, parts: int) -> _Halved:
    side = max(length // parts, 1)
    whole = np.append(np.arange(0, length - side // 2, side), length)  # a sliver joins the last tile
    cuts = np.union1d(whole, (whole[:-1] + whole[1:]) // 2)
    tiles = np.searchsorted(whole, cuts[:-1], "right") - 1
    return _Halved(cells.tiles_between(cuts), np.searchsorted(cuts, whole[:-1]), tiles)
