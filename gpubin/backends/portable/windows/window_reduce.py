"""Separable window reductions on one page."""

import itertools
from collections.abc import Callable

from gpubin.backends.batch import Array, namespace
from gpubin.backends.portable.arrays import padded

Join = Callable[[Array, Array], Array]


def reduce_windows(page: Array, window: int, join: Join, identity: float) -> Array:
    """Joins each window's values in three steps per pixel, as kernels/windows/window_reduce.cuh explains."""
    columns = _reduce_down(page, window, join, identity)
    return _reduce_down(columns.T, window, join, identity).T


def _reduce_down(page: Array, window: int, join: Join, identity: float) -> Array:
    xp, (height, width) = namespace(page), page.shape
    radius = min(window // 2, height - 1)
    span = 2 * radius + 1
    count = -(-height // span)
    whole = padded(page, radius, (count + 1) * span - height - radius, axis=0, value=identity)
    segments = xp.reshape(whole, (count + 1, span, width))

    tails = list(itertools.accumulate((segments[:-1, j, :] for j in reversed(range(span))), join))[::-1]
    heads = itertools.accumulate((segments[1:, j, :] for j in range(span - 1)), join)
    windows = xp.stack([tails[0], *map(join, tails[1:], heads)], axis=1)
    return xp.reshape(windows, (count * span, width))[:height, :]
