"""Contours and skeletons of one page's ink, as bool masks. Outside the page is paper."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable

import numpy as np

from gpubin.backends.batch import Array, device_of, namespace
from gpubin.backends.portable import ndimage
from gpubin.backends.portable.arrays import look_up, padded

_CLOCKWISE_FROM_NORTH = ((0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0), (0, 0))
N, NE, E, SE, S, SW, W, NW = range(8)
SIDES = (N, E, S, W)


def neighbours(page: Array, outside: int = 0) -> list[Array]:
    """The page as seen one step in each direction."""
    height, width = page.shape
    whole = padded(padded(page, 1, 1, axis=0, value=outside), 1, 1, axis=1, value=outside)
    return [whole[y : y + height, x : x + width] for y, x in _CLOCKWISE_FROM_NORTH]


def all_of(masks: Iterable[Array]) -> Array:
    return functools.reduce(operator.and_, masks)


def contour(ink: Array) -> Array:
    around = neighbours(ink)
    return ink & ~all_of(around[side] for side in SIDES)


def contour_distances(ink: Array) -> Array:
    xp = namespace(ink)
    if not xp.any(ink):
        return xp.ones_like(ink, dtype=xp.float32)
    return ndimage.distances_to(contour(ink))


def in_raster_order(start: Array, update: Callable[[list[Array]], Array]) -> Array:
    """What one in-place pass over the page would leave, in which a pixel sees the new values of the
    neighbours before it and the old values of those after. Repeating a parallel pass settles on that.
    """
    xp, old, current = namespace(start), neighbours(start), start
    while True:
        new = neighbours(current)
        updated = update([new[k] if k in (NW, N, NE, W) else old[k] for k in range(8)])
        if not xp.any(updated != current):
            return current
        current = updated


def skeleton(ink: Array) -> Array:
    """Zhang and Suen's thinning, less the corners of staircases, which leaves lines one pixel wide.

    That thinning erases a shape that shrinks to 2×2; its last pixel is kept here.
    """
    xp = namespace(ink)
    tables = [xp.asarray(_deletable(side), device=device_of(ink)) for side in (0, 1)]
    idle_rounds = 0
    for table in itertools.cycle(tables):
        code = sum(xp.astype(neighbour, xp.uint8) << k for k, neighbour in enumerate(neighbours(ink)))
        doomed = ink & look_up(table, code)
        around = neighbours(doomed)
        doomed = doomed & ~((code == (1 << N | 1 << W | 1 << NW)) & around[N] & around[W] & around[NW])
        ink = ink & ~doomed
        idle_rounds = 0 if xp.any(doomed) else idle_rounds + 1
        if idle_rounds == 2:
            break

    def without_corners(around: list[Array]) -> Array:
        return ink & all_of(~(around[k] & around[(k + 2) % 8]) | around[(k + 5) % 8] for k in SIDES)

    return in_raster_order(ink, without_corners)


def _deletable(side: int) -> np.ndarray:
    """For each of the 256 neighbourhoods, whether its centre goes in this half of a round."""
    bits = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(bool)
    n, e, s, w = bits[::2]
    sheltered = e & s & (n | w) if side == 0 else n & w & (e | s)
    count, runs = bits.sum(axis=0), (~bits & np.roll(bits, -1, axis=0)).sum(axis=0)
    return np.asarray((count >= 2) & (count <= 6) & (runs == 1) & ~sheltered)
