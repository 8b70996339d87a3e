"""The weights of pseudo-recall and pseudo-precision (Ntirogiannis, Gatos and Pratikakis, 2013), for one page.

Distances are in king's moves. The rules marked * have no reason but that they reproduce the weights of
the contest's program; they were inferred from its output.
"""

import functools
from collections.abc import Sequence

from gpubin.backends.batch import Array, device_of, namespace
from gpubin.backends.portable import ndimage
from gpubin.backends.portable.arrays import look_up
from gpubin.backends.portable.metrics.shapes import (
    SE,
    SIDES,
    W,
    all_of,
    contour,
    in_raster_order,
    neighbours,
    skeleton,
)


def pseudo_weights(ink: Array) -> tuple[Array, Array]:
    xp, axis = namespace(ink), skeleton(ink)
    # The nearest axis may lie across paper, but is no farther than the nearest through the ink.
    everywhere, farthest = xp.ones_like(ink), int(xp.max(_spread(axis, ink)[0]))
    depth, half_width = _measure_strokes(ink, axis, reach=_spread(axis, everywhere, limit=farthest)[0])

    # Depths across a stroke sum to about depth × half width at its axis.
    _, [total] = _spread(axis, everywhere, [depth * half_width], farthest)
    total = xp.where(depth > 0, total, 0)
    around = neighbours(total)
    is_odd_one_out = all_of((around[side] > 0) & (around[side] != total) for side in SIDES)  # *
    recall = _ratio(depth, xp.where(is_odd_one_out, around[W], total), depth > 0)
    return recall, _weigh_paper(ink, axis, half_width)


def _measure_strokes(ink: Array, axis: Array, reach: Array) -> tuple[Array, Array]:
    """Each pixel's depth under the contour, and the stroke's half width at each pixel of its axis."""
    xp = namespace(ink)
    plain_depth = xp.clip(_spread(contour(ink), ink)[0], min=0)
    raised = xp.where(axis, xp.clip(plain_depth, min=1), plain_depth)

    def peaked(around: list[Array]) -> Array:  # * the axis stands out of a plateau
        return raised + xp.astype(axis & all_of(around[side] == raised for side in SIDES), xp.int32)

    depth = in_raster_order(raised, peaked)

    # * Of the weighed pixels that are nearest to an axis pixel, the last in raster order sets its width.
    order = xp.reshape(
        xp.arange(ink.shape[0] * ink.shape[1], dtype=xp.int64, device=device_of(ink)), ink.shape
    )
    last = xp.where(depth > 0, order, 0)
    for distance in reversed(range(int(xp.max(reach)))):
        farther = _neighbourhood_max(xp.where(reach == distance + 1, last, 0))
        last = xp.where(reach == distance, xp.maximum(last, farther), last)
    last_reach = look_up(xp.reshape(reach, (-1,)), last)
    half_width = xp.where(last == order, plain_depth + 1, depth + xp.astype(last_reach >= depth, xp.int32))
    half_width = xp.where(axis, half_width, 0)

    around = neighbours(axis)
    is_tip = axis & (sum(xp.astype(other, xp.uint8) for other in around) == 1) & ~around[SE]  # *
    return depth, xp.where(is_tip, _neighbourhood_max(half_width) + 1, half_width)


def _weigh_paper(ink: Array, axis: Array, half_width: Array) -> Array:
    xp, labels = namespace(ink), ndimage.label(ink)
    count = int(xp.max(labels))
    stroke_width = look_up(2 * _floored_means(half_width[axis], labels[axis], count), labels)
    widest, everywhere = int(xp.max(stroke_width)), xp.ones_like(ink)
    distance, [width, highest, lowest] = _spread(
        ink, everywhere, [stroke_width, labels, count - labels], widest
    )

    # Between two components, the weight reaches 1 midway, so that joining them costs more.
    near = distance > 0
    from_midway, [gap] = _spread(near & (highest != count - lowest), near, [distance], widest)
    span = xp.where((gap > 0) & (from_midway <= gap), xp.minimum(width, xp.maximum(gap, distance)), width)
    return _ratio(distance, span, near & (distance <= width))


def _spread(
    sources: Array, through: Array, values: Sequence[Array] = (), limit: int = 2**31
) -> tuple[Array, list[Array]]:
    """Each pixel's distance from the sources, or −1; and each value's largest at its nearest sources."""
    xp = namespace(sources)
    distance, front = xp.astype(sources, xp.int32) - 1, sources
    carried = [xp.where(sources, value, 0) for value in values]
    for step in range(1, limit + 1):
        front = through & (distance < 0) & ~all_of(neighbours(~front, outside=True))
        if not xp.any(front):
            break
        distance = xp.where(front, step, distance)
        carried = [xp.where(front, _neighbourhood_max(value), value) for value in carried]
    return distance, carried


def _neighbourhood_max(values: Array) -> Array:
    return functools.reduce(namespace(values).maximum, neighbours(values))


def _floored_means(values: Array, labels: Array, count: int) -> Array:
    """For each label from 0 to count."""
    xp = namespace(values)
    order = xp.argsort(labels)
    running = xp.cumulative_sum(xp.astype(xp.take(values, order), xp.int64), include_initial=True)
    bounds = xp.searchsorted(
        xp.take(labels, order), xp.arange(count + 2, dtype=labels.dtype, device=device_of(labels))
    )
    sums = xp.take(running, bounds)
    return xp.astype((sums[1:] - sums[:-1]) // xp.clip(bounds[1:] - bounds[:-1], min=1), xp.int32)


def _ratio(top: Array, bottom: Array, where: Array) -> Array:
    xp = namespace(top)
    return xp.astype(xp.where(where, top, 0), xp.float32) / xp.astype(xp.where(where, bottom, 1), xp.float32)
