"""How the pages of a batch are dealt to blocks. The sizes are those that kernels/ assumes."""

import functools
import itertools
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


def divide_up(length: int, step: int) -> int:
    return -(-length // step)


def _tiling(layout: Layout, threads: int, rows: int | None, columns: int | None) -> Tiling:
    """Each block owns this many rows and columns of a page, or all of them."""
    counts = [
        (divide_up(height, rows) if rows else 1) * (divide_up(width, columns) if columns else 1)
        for height, width in layout.shapes
    ]
    return _dealt(layout, counts, threads)


def _dealt(layout: Layout, counts: list[int], threads: int) -> Tiling:
    """In plain integers, since for a few pages NumPy's calls cost more than the launch."""
    *firsts, blocks = itertools.accumulate(counts, initial=0)
    rows = zip(layout.offsets, layout.shapes, firsts, strict=False)
    return Tiling(
        np.array([(offset, *shape, first) for offset, shape, first in rows], np.int64), blocks, threads
    )


@_remembered
def runs(layout: Layout) -> Tiling:
    """A block strides through consecutive pixels."""
    return _dealt(layout, [divide_up(height * width, RUN_PIXELS) for height, width in layout.shapes], 256)


@_remembered
def columns(layout: Layout, rows: int | None) -> Tiling:
    """A thread owns this many rows of a column, or all of them."""
    return _tiling(layout, TILE_COLUMNS, rows, TILE_COLUMNS)


def places(layout: Layout) -> Tiling:
    """For `for_own_places`."""
    return columns(layout, PLACE_ROWS)


@_remembered
def patches(layout: Layout) -> Tiling:
    """A block owns a patch one warp wide. A convolution takes this many for each group of its filters."""
    return _tiling(layout, 4 * WARP, PATCH_ROWS, WARP)


@_remembered
def halved(layout: Layout, times: int) -> Layout:
    return layout.shrunk([1 << times] * len(layout))


def rows(layout: Layout) -> Tiling:
    """A thread owns a row."""
    return _tiling(layout, WARP, WARP, None)


@_remembered
def bands(layout: Layout) -> Tiling:
    """A block sweeps across a band of rows."""
    return _tiling(layout, TILE_COLUMNS, BAND_ROWS, None)


@_remembered
def squares(layout: Layout) -> Tiling:
    """A block owns a square one warp wide."""
    return _tiling(layout, 4 * WARP, WARP, WARP)


def corners(layout: Layout) -> Tiling:
    """A block sweeps a page from one of its corners."""
    return _dealt(layout, [4] * len(layout), 16 * WARP)
