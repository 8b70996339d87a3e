"""How the pages of a batch are dealt to blocks. The sizes are those that kernels/ assumes."""

import functools
from typing import NamedTuple

import numpy as np

from gpubin.backends.batch import Layout

RUN_PIXELS = 8192
TILE_COLUMNS = 128
BAND_ROWS = 16
BLUR_ROWS = 8
CONFUSION_ROWS = 32
PLACE_ROWS = 4
PATCH_ROWS = 16
WARP = 32

# Most calls launch many kernels over one layout, and most jobs meet a few sizes of page again and again.
_remembered = functools.lru_cache(64)


class Tiling(NamedTuple):
    """`table` is what find_tile in kernels/common/tiles.cuh reads."""

    table: np.ndarray
    blocks: int
    threads: int


def divide_up(lengths: np.ndarray, step: int) -> np.ndarray:
    return np.asarray(-(-lengths // step))


def starts(counts: np.ndarray) -> np.ndarray:
    """Where each of several runs of these lengths begins."""
    return np.asarray(np.cumsum(counts) - counts, np.int64)


def _tiling(layout: Layout, blocks_a_page: np.ndarray, threads: int) -> Tiling:
    return Tiling(np.column_stack([layout.table, starts(blocks_a_page)]), int(blocks_a_page.sum()), threads)


@_remembered
def runs(layout: Layout) -> Tiling:
    """A block strides through consecutive pixels."""
    return _tiling(layout, divide_up(layout.heights * layout.widths, RUN_PIXELS), 256)


@_remembered
def columns(layout: Layout, rows: int | None) -> Tiling:
    """A thread owns this many rows of a column, or all of them."""
    bands = 1 if rows is None else divide_up(layout.heights, rows)
    return _tiling(layout, bands * divide_up(layout.widths, TILE_COLUMNS), TILE_COLUMNS)


def places(layout: Layout) -> Tiling:
    """For `for_own_places`."""
    return columns(layout, PLACE_ROWS)


def patches(layout: Layout, groups: int) -> Tiling:
    """For each group of a convolution's filters, a block owns a patch one warp wide."""
    table, blocks, threads = _patches(layout)
    return Tiling(table, blocks * groups, threads)


@_remembered
def _patches(layout: Layout) -> Tiling:
    return _tiling(layout, divide_up(layout.heights, PATCH_ROWS) * divide_up(layout.widths, WARP), 4 * WARP)


@_remembered
def halved(layout: Layout, times: int) -> Layout:
    return layout.shrunk([1 << times] * len(layout))


def rows(layout: Layout) -> Tiling:
    """A thread owns a row."""
    return _tiling(layout, divide_up(layout.heights, WARP), WARP)


@_remembered
def bands(layout: Layout) -> Tiling:
    """A block sweeps across a band of rows."""
    return _tiling(layout, divide_up(layout.heights, BAND_ROWS), TILE_COLUMNS)


@_remembered
def squares(layout: Layout) -> Tiling:
    """A block owns a square one warp wide."""
    return _tiling(layout, divide_up(layout.heights, WARP) * divide_up(layout.widths, WARP), 4 * WARP)


def corners(layout: Layout) -> Tiling:
    """A block sweeps a page from one of its corners."""
    return _tiling(layout, np.full(len(layout), 4), 16 * WARP)
