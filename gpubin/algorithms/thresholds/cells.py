"""Grids of cells on 8-bit pages. Their statistics are few, so they come to the host."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpubin.backends.batch import Array, join
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import Blend
from gpubin.steps.histograms import otsu_level

_HISTOGRAMS_AT_ONCE = 512  # few enough to stay in a CPU's cache


class Axis(NamedTuple):
    spans: np.ndarray  # each cell's start and stop
    blend: Blend


class Grid(NamedTuple):
    down: Axis
    across: Axis

    @property
    def areas(self) -> np.ndarray:
        return np.outer(*(np.diff(axis.spans).astype(np.int64) for axis in self))


def windows_every(step: int, window: int, page: Array) -> Grid:
    """Windows centred `step` apart and on the last row and column, with linear blends between them."""

    def axis(length: int) -> Axis:
        centres = np.union1d(np.arange(0, length, max(step, 1)), [length - 1])
        spans = np.clip(centres[:, None] + [-(window // 2), window // 2 + 1], 0, length)
        shares, cells = np.modf(np.interp(np.arange(length), centres, np.arange(len(centres))))
        return Axis(spans.astype(np.int32), Blend(cells.astype(np.int32), shares.astype(np.float32)))

    return Grid(*map(axis, page.shape))


def tiles_between(cuts: np.ndarray) -> Axis:
    """Cells that meet at the cuts, which run from 0 to the page's side. Nothing is blended."""
    cells = np.repeat(np.arange(len(cuts) - 1, dtype=np.int32), np.diff(cuts))
    spans = np.column_stack([cuts[:-1], cuts[1:]]).astype(np.int32)
    return Axis(spans, Blend(cells, np.zeros(len(cells), np.float32)))


def sums(pages: Iterable[Array], grids: Sequence[Grid], ops: Primitives) -> list[np.ndarray]:
    """For each page, three arrays: each cell's sum, sum of squares and minimum."""
    totals = [
        ops.cell_sums(page, grid.down.spans, grid.across.spans)
        for page, grid in zip(pages, grids, strict=True)
    ]
    return [np.moveaxis(values, 2, 0) for values in _downloaded(totals, ops)]


def moments(areas: np.ndarray, totals: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Means and standard deviations."""
    means = totals / areas
    return means, np.sqrt(np.maximum(squares / areas - means * means, 0))


def otsu_levels(pages: Iterable[Array], grids: Sequence[Grid], ops: Primitives) -> list[np.ndarray]:
    def of_page(page: Array, grid: Grid) -> Array:
        rows, columns = grid.down.spans, grid.across.spans

        def of_rows(some: np.ndarray) -> Array:
            return otsu_level(ops.xp.reshape(ops.cell_histograms(page, some, columns), (-1, 256)))

        count = max(_HISTOGRAMS_AT_ONCE // len(columns), 1)
        levels = ops.map(of_rows, [rows[first : first + count] for first in range(0, len(rows), count)])
        return ops.xp.reshape(ops.xp.concat(levels), (len(rows), len(columns)))

    return _downloaded(list(map(of_page, pages, grids)), ops)


def _downloaded(arrays: Sequence[Array], ops: Primitives) -> list[np.ndarray]:
    """With one host synchronisation."""
    parts = np.split(
        ops.download(join(arrays)), np.cumsum([math.prod(array.shape) for array in arrays[:-1]], dtype=int)
    )
    return [part.reshape(array.shape) for part, array in zip(parts, arrays, strict=True)]


def threshold(page: Array, grid: Grid, levels: np.ndarray, ops: Primitives) -> Array:
    return ops.threshold_cells(page, levels.astype(np.float32), grid.down.blend, grid.across.blend)
