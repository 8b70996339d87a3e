"""Extending one page, and shrinking and enlarging it by whole factors, in array code."""

import functools
from collections.abc import Callable

import numpy as np

from gpubin.backends.batch import Array, device_of, namespace

_ROWS_AT_ONCE = 256
_TAP_BITS = 12  # so that sums of 16-bit samples fit 32 bits; cpu_fallback/networks/bicubic.cpp has the same


def with_edge_repeated(page: Array, rows: tuple[int, int], columns: tuple[int, int]) -> Array:
    """The page with this many copies of its edge before and after its rows, and its columns."""
    xp = namespace(page)
    if any(rows):
        top, bottom = (
            xp.broadcast_to(edge, (n, page.shape[1]))
            for edge, n in zip((page[:1, :], page[-1:, :]), rows, strict=True)
        )
        page = xp.concat([top, page, bottom], axis=0)
    if any(columns):
        left, right = (
            xp.broadcast_to(edge, (page.shape[0], n))
            for edge, n in zip((page[:, :1], page[:, -1:]), columns, strict=True)
        )
        page = xp.concat([left, page, right], axis=1)
    return page


def extended(page: Array, multiple: int) -> Array:
    """The page with its last row and column repeated, until its sides are multiples of this."""
    return with_edge_repeated(page, (0, -page.shape[0] % multiple), (0, -page.shape[1] % multiple))


def block_means(page: Array, side: int) -> Array:
    xp, whole = namespace(page), extended(page, side)
    rows: Array = sum(xp.astype(whole[k::side, :], xp.int16) for k in range(side))
    total = sum(xp.astype(rows[:, k::side], xp.int32) for k in range(side))
    return xp.astype((total + side * side // 2) // (side * side), xp.uint8)


def block_minima(page: Array, side: int) -> Array:
    return _reduced(page, side, namespace(page).minimum)


def block_maxima(page: Array, side: int) -> Array:
    return _reduced(page, side, namespace(page).maximum)


def _reduced(page: Array, side: int, combine: Callable[[Array, Array], Array]) -> Array:
    whole = extended(page, side)
    rows = functools.reduce(combine, (whole[k::side, :] for k in range(side)))
    return functools.reduce(combine, (rows[:, k::side] for k in range(side)))


def bicubic_taps(factor: int) -> np.ndarray:
    """int32 (factor, 5): for each new pixel inside an old one, the weights of the five old ones around it."""
    x = np.abs((np.arange(factor)[:, None] + 0.5) / factor - 0.5 - np.arange(-2, 3))
    keys = np.where(x < 1, (1.5 * x - 2.5) * x * x + 1, np.where(x < 2, ((2.5 - 0.5 * x) * x - 4) * x + 2, 0))
    taps = np.rint(keys * (1 << _TAP_BITS)).astype(np.int32)
    taps[:, 2] += (1 << _TAP_BITS) - taps.sum(axis=1)
    return np.asarray(taps)


def bicubic(page: Array, factor: int) -> Array:
    xp, height = namespace(page), page.shape[0]
    if page.ndim == 3:
        return xp.stack([bicubic(page[..., colour], factor) for colour in range(page.shape[2])], axis=-1)
    white, taps = xp.iinfo(page.dtype).max, bicubic_taps(factor).tolist()

    def stretched(values: Array) -> Array:
        """Down the first axis, which has two spare values at each end."""
        count = values.shape[0] - 4
        sums = [sum(values[k : k + count, :] * tap for k, tap in enumerate(own) if tap) for own in taps]
        rounded = (xp.stack(sums, axis=1) + (1 << _TAP_BITS - 1)) >> _TAP_BITS
        return xp.reshape(xp.clip(rounded, 0, white), (count * factor, -1))

    def band(top: int) -> Array:
        first, last = top - 2, min(top + _ROWS_AT_ONCE, height) + 2
        part = xp.astype(page[max(first, 0) : min(last, height), :], xp.int32)
        part = with_edge_repeated(part, (max(-first, 0), max(last - height, 0)), (2, 2))
        return xp.astype(stretched(stretched(part.T).T), page.dtype)

    return xp.concat([band(top) for top in range(0, height, _ROWS_AT_ONCE)])


def hysteresis_labels(
    values: Array, factor: int, shape: tuple[int, int], levels: tuple[float, float]
) -> Array:
    xp, (height, width) = namespace(values), shape

    def labelled(part: Array) -> Array:
        return xp.astype(part <= levels[0], xp.uint8) + xp.astype(part <= levels[1], xp.uint8)

    if factor == 1:
        return labelled(values[:height, :width])
    return _bilinear(labelled, values, (factor, factor), shape)


def bilinear_greys(values: Array, factors: tuple[int, int], shape: tuple[int, int]) -> Array:
    """Floats of 0..255, enlarged by a factor down and one across, cropped to the shape, and rounded to uint8."""
    xp = namespace(values)
    return _bilinear(lambda part: xp.astype(part + 0.5, xp.uint8), values, factors, shape)


def _bilinear(
    finish: Callable[[Array], Array], values: Array, factors: tuple[int, int], shape: tuple[int, int]
) -> Array:
    xp, (height, width) = namespace(values), shape
    bands = (range(top, min(top + _ROWS_AT_ONCE, height)) for top in range(0, height, _ROWS_AT_ONCE))
    return xp.concat([finish(_enlarged(values, factors, rows, range(width))) for rows in bands])


def _enlarged(values: Array, factors: tuple[int, int], rows: range, columns: range) -> Array:
    """These rows and columns of the values' bilinear enlargement."""
    xp = namespace(values)
    top = max(rows[0] // factors[0] - 1, 0)
    values = values[top : min(rows[-1] // factors[0] + 2, values.shape[0]), :]
    for axis, wanted, first in (
        (1, columns, 0),
        (0, rows, top),
    ):  # in the order of cpu_fallback/networks/resampling.cpp
        last = values.shape[axis] - 1
        places = np.clip((np.array(wanted) + 0.5) / factors[axis] - 0.5 - first, 0, last)
        before = places.astype(np.int64)
        share = np.expand_dims((places - before).astype(np.float32), 1 - axis)
        low, high = (
            xp.take(values, xp.asarray(at, device=device_of(values)), axis=axis)
            for at in (before, np.minimum(before + 1, last))
        )
        values = low + (high - low) * xp.asarray(share, device=device_of(values))
    return values
