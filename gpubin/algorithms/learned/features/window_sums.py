"""Each window's mean and central moments, from exact integral images."""

from typing import NamedTuple

from gpubin.algorithms.learned.features.arithmetic import real
from gpubin.backends.batch import Array, Batch, Layout
from gpubin.backends.primitives import Primitives

LARGEST_WINDOW = 501


class Moments(NamedTuple):
    count: Array
    mean: Array
    second: Array
    third: Array
    fourth: Array


def page_of_each_pixel(layout: Layout, ops: Primitives) -> Array:
    places = ops.xp.arange(layout.pixels, dtype=ops.xp.int64, device=ops.device)
    return ops.xp.searchsorted(ops.upload(layout.table[:, 0].copy()), places, side="right") - 1


def window_moments(grey: Batch, page: Array, window: int, ops: Primitives) -> Moments:
    """`page` is from `page_of_each_pixel`."""
    xp, radius = ops.xp, window // 2
    offset, height, width = (xp.take(ops.upload(column.copy()), page) for column in grey.layout.table.T)
    place = xp.arange(grey.layout.pixels, dtype=xp.int64, device=ops.device) - offset
    y, x = place // width, place % width
    above, left = xp.clip(y - radius - 1, min=-1), xp.clip(x - radius - 1, min=-1)
    bottom, right = xp.minimum(y + radius, height - 1), xp.minimum(x + radius, width - 1)
    count = (bottom - above) * (right - left)
    # A zero is put before the integral image, for the corners that lie outside the page.
    corners = [
        (offset + row * width + column + 1) * xp.astype((row >= 0) & (column >= 0), xp.int64)
        for row, column in ((bottom, right), (bottom, left), (above, right), (above, left))
    ]
    del offset, height, width, place, y, x, above, left, bottom, right

    def window_sum(power: int) -> Array:
        table = xp.concat([xp.zeros_like(count[:1]), ops.integral_image(grey, power).data])
        whole, beside, over, corner = (xp.take(table, places) for places in corners)
        return (whole - beside) - (over - corner)

    return central_moments(count, *map(window_sum, (1, 2, 3, 4)))


def central_moments(count: Array, s1: Array, s2: Array, s3: Array, s4: Array) -> Moments:
    """From int64 sums of powers. They are centred on an integer first, or float32 would cancel to noise."""
    c = (2 * s1 + count) // (2 * count)
    n, total = real(count), count * c
    m1 = real(s1 - total) / n
    m2 = real(s2 - c * (2 * s1 - total)) / n
    m3 = real(s3 - c * (3 * s2 - c * (3 * s1 - total))) / n
    m4 = real(s4 - c * (4 * s3 - c * (6 * s2 - c * (4 * s1 - total)))) / n
    square = m1 * m1
    third, fourth = m3 - m1 * (3 * m2 - 2 * square), m4 - m1 * (4 * m3 - m1 * (6 * m2 - 3 * square))
    return Moments(n, real(c) + m1, m2 - square, third, fourth)
