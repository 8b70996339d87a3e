"""Window means and variances of one page, and the decisions made of them. Mirrors kernels/windows/moments.h."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpubin.backends.batch import Array, device_of, namespace
from gpubin.backends.portable.arrays import padded, rows_or_zeros, strips
from gpubin.backends.rules import Spread


class Strip(NamedTuple):
    """Some rows of a page, and their windows."""

    grey: Array
    mean: Array
    variance: Array
    per_pixel: Array  # 1 / the window's area


def moment_strips(page: Array, window: int) -> Iterator[Strip]:
    height, width = page.shape
    down, across = min(window // 2, height - 1), min(window // 2, width - 1)
    rows, per_row = _spans(page, height, down)
    columns, per_column = _spans(page, width, across)

    for (top, bottom), sums, squares in zip(
        strips(page), window_sums(page, 1, down, across), window_sums(page, 2, down, across), strict=True
    ):
        area = rows[top:bottom, None] * columns
        per_pixel = per_row[top:bottom, None] * per_column
        yield Strip(page[top:bottom, :], *moments_of(sums, squares, area, per_pixel), per_pixel)


def moments_of(sums: Array, squares: Array, area: Array, per_pixel: Array) -> tuple[Array, Array]:
    """Centring the exact sums on the integer nearest the mean leaves float32 nothing to cancel."""
    xp = namespace(sums)
    rounded = xp.floor(xp.astype(sums, xp.float32) * per_pixel + 0.5)
    centre = xp.astype(rounded, xp.int64)
    excess = sums - area * centre
    scatter = squares - centre * (sums + excess)
    shift = xp.astype(excess, xp.float32) * per_pixel
    return rounded + shift, xp.astype(scatter, xp.float32) * per_pixel - shift * shift


def _spans(page: Array, length: int, radius: int) -> tuple[Array, Array]:
    """The clipped window's length at each position, and its reciprocal."""
    at = np.arange(length, dtype=np.int64)
    spans = np.minimum(at, radius) + np.minimum(at[::-1], radius) + 1
    xp, device = namespace(page), device_of(page)
    return xp.asarray(spans, device=device), xp.asarray(1 / spans.astype(np.float32), device=device)


def window_sums(page: Array, power: int, down: int, across: int) -> Iterator[Array]:
    """Sums of grey ** power for each strip: running sums of what enters less what leaves."""
    xp, width = namespace(page), page.shape[1]

    def terms(start: int, stop: int) -> Array:
        grey = xp.astype(rows_or_zeros(page, start, stop), xp.int64)
        return grey if power == 1 else grey * grey

    above = xp.sum(terms(0, down), axis=0)
    for top, bottom in strips(page):
        changes = terms(top + down, bottom + down) - terms(top - down - 1, bottom - down - 1)
        columns = xp.cumulative_sum(changes, axis=0) + above
        above = columns[-1, :]
        totals = xp.cumulative_sum(padded(columns, across + 1, across, axis=1), axis=1)
        yield totals[:, 2 * across + 1 :] - totals[:, :width]


def is_ink(strip: Strip, kind: Spread, coefficients: Array) -> Array:
    """grey ≤ base + slope·√variance, compared as signed squares: libraries round roots differently."""
    xp, m = namespace(strip.mean), strip.mean
    offset, weight, spread, mean_spread, variance_scale, boost, boost_rate = xp.unstack(coefficients)
    if kind is Spread.BOOSTED_DEVIATION:
        weight = weight + boost * halvings(boost_rate * m)
    grey, base = xp.astype(strip.grey, xp.float32), offset + weight * m
    if kind is Spread.NONE:
        return grey <= base
    variance = strip.variance
    if kind is Spread.ROOT_MEAN_SQUARE:
        variance = variance + m * m * (1.0 - strip.per_pixel)
    excess, slope = grey - base, spread + mean_spread * m
    return excess * xp.abs(excess) <= slope * xp.abs(slope) * (variance * variance_scale)


def halvings(t: Array) -> Array:
    """2^−t, from steps that round alike everywhere."""
    xp = namespace(t)
    t = xp.clip(t, max=30.0)
    whole = xp.astype(t + 0.5, xp.int32)
    x = (xp.astype(whole, xp.float32) - t) * 0.693147182
    series = 1 / 720
    for coefficient in (1 / 120, 1 / 24, 1 / 6, 0.5, 1.0, 1.0):
        series = series * x + coefficient
    return series / xp.astype(xp.ones_like(whole) << whole, xp.float32)
