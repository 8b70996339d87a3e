"""The shipped features: how dark and how sharp a pixel is, against its neighbours at several scales."""

import numpy as np

from gpubin.algorithms.learned.features.arithmetic import blurred, byte, difference, real, share
from gpubin.algorithms.learned.features.base import WANTED, Context, FeatureSet, Planes
from gpubin.algorithms.learned.features.darkness import PAPER, darkness
from gpubin.backends.batch import Array, Batch, join
from gpubin.backends.primitives import Primitives

_PLAIN_PAPER = PAPER + 12  # a twelfth of the way to ink
_NEAR, _WORD, _WIDE = 9, 41, 161
_WINDOWS = (_NEAR, 17, _WORD, _WIDE)


class Multiscale(FeatureSet):
    halo = _WIDE // 2 + 3
    names = (
        *("darkness", "smooth", "absolute", "background", "darkest_background", "background_range", "margin"),
        *("laplacian_1", "laplacian_2"),
        *("max_3", "min_3", "range_3", "gradient", "edge_side"),
        *(f"{name}_{size}" for size in _WINDOWS for name in ("max", "min", "steepest")),
        *(f"top_hat_{size}" for size in (_NEAR, 17, _WORD)),
        *("position_9", "position_17", "sharpness_9", "sharpness_41", "sharpness_161", "gradient_share"),
        *("peak_share_161", "steepness_share_161", "word_share"),
        *("over_edges_near", "edges_near", "over_edges_wide", "edges_wide", "peak_over_edges"),
        *("steepness_over_edges", "upright", "mean_gradient", "grain"),
    )

    def context(self, grey: Batch, ops: Primitives) -> Context:
        return Context((*darkness(grey, self.strip_pixels, ops), _margins(grey, ops)), ops.table(grey, [0.0]))

    def planes(self, context: Context, ops: Primitives) -> Planes:
        xp, each, (dark, absolute, background, margin) = ops.xp, ops.elementwise, context.planes
        fine = blurred(dark, 1, ops)
        smooth = dark.like(each(lambda v: xp.astype(v + 0.5, xp.uint8), fine))
        yield WANTED, xp.astype(xp.minimum(dark.data, smooth.data) > _PLAIN_PAPER, xp.uint8)
        yield "darkness", dark.data
        yield "smooth", smooth.data
        yield "absolute", absolute.data

        low, high = _extremes(background, 61, ops)
        yield "background", background.data
        yield "darkest_background", low
        yield "background_range", high - low
        yield "margin", margin.data

        yield "laplacian_1", each(lambda a, b: byte((real(a) - b) * 3 + 128), dark.data, fine)
        yield "laplacian_2", each(lambda a, b: byte((a - b) * 3 + 128), fine, blurred(dark, 2, ops))

        low, high = _extremes(dark, 3, ops)
        yield "max_3", high
        yield "min_3", low
        yield "range_3", high - low

        low, high = _extremes(smooth, 3, ops)
        gradient = dark.like(high - low)
        yield "gradient", gradient.data
        # It passes one half where the slope is steepest, which is where people put a stroke's edge.
        yield "edge_side", each(share, smooth.data - low, gradient.data)
        yield from _at_each_scale(dark, smooth, gradient, ops)


def _margins(pages: Batch, ops: Primitives) -> Batch:
    """The distance to the page's edge, up to 64. It tells a narrow dark border from a broad stroke."""

    def along(length: int) -> np.ndarray:
        return np.minimum(np.arange(length), np.arange(length)[::-1]).clip(max=64).astype(np.uint8)

    planes = [np.minimum.outer(along(height), along(width)) for height, width in pages.layout.shapes]
    return pages.like(ops.upload(join(planes)))


def _at_each_scale(dark: Batch, smooth: Batch, gradient: Batch, ops: Primitives) -> Planes:
    each, peak, steepest = ops.elementwise, {}, {}
    for size in _WINDOWS:
        low, peak[size] = _extremes(smooth, size, ops)
        _, steepest[size] = _extremes(gradient, size, ops)
        yield f"max_{size}", peak[size]
        yield f"min_{size}", low
        yield f"steepest_{size}", steepest[size]
        if size <= _WORD:  # what strokes narrower than the window add
            yield f"top_hat_{size}", each(difference, dark.data, _extremes(dark.like(low), size, ops)[1])
        if size < _WORD:
            yield f"position_{size}", each(share, smooth.data - low, peak[size] - low)
        if size != 17:
            yield (
                f"sharpness_{size}",
                each(share, steepest[size], ops.xp.maximum(peak[size] - low, steepest[size])),
            )

    # Bleed-through is fainter and more blurred than the best ink nearby.
    yield "gradient_share", each(share, gradient.data, steepest[_NEAR])
    yield "peak_share_161", each(share, peak[_NEAR], peak[_WIDE])
    yield "steepness_share_161", each(share, steepest[_NEAR], steepest[_WIDE])
    yield "word_share", each(share, steepest[_WORD], steepest[_WIDE])
    yield from _against_edges(dark, smooth, gradient, peak[_NEAR], steepest[_NEAR], ops)


def _against_edges(
    dark: Batch, smooth: Batch, gradient: Batch, peak: Array, steepest: Array, ops: Primitives
) -> Planes:
    """The darkness at the edges around a pixel is a good threshold for it."""
    xp, each = ops.xp, ops.elementwise
    weight = dark.like(each(lambda slope: byte(real(slope) * real(slope) * 0.025 + 1), gradient.data))
    weighted = dark.like(
        each(lambda a, b: xp.astype(real(a) * real(b) * (1 / 255) + 0.5, xp.uint8), weight.data, smooth.data)
    )

    def level_of(totals: Array, weights: Array) -> Array:
        return byte(totals * 255 / weights)

    def steepness_share(steep: Array, weights: Array) -> Array:
        squared = real(steep) * real(steep)
        return xp.astype(255 * squared / (squared + 200 * weights), xp.uint8)

    edges = blurred(weight, 3, ops)
    yield "edges_near", xp.astype(edges, xp.uint8)
    yield "over_edges_near", each(difference, dark.data, each(level_of, blurred(weighted, 3, ops), edges))

    edges = _mean(weight, _WIDE, ops)
    level = each(level_of, _mean(weighted, _WIDE, ops), edges)
    yield "edges_wide", each(lambda v: byte(v * 4), edges)
    yield "over_edges_wide", each(difference, dark.data, level)
    yield "peak_over_edges", each(difference, peak, level)
    yield "steepness_over_edges", each(steepness_share, steepest, edges)

    # The edge of a book runs one way, and writing runs every way.
    slopes = _mean(gradient, 61, ops)
    yield (
        "upright",
        each(lambda a, b: byte(100 * a / (b + 1)), _mean(ops.edge_steepness(smooth), 61, ops), slopes),
    )
    yield "mean_gradient", each(lambda v: byte(v * 4), slopes)
    yield "grain", _extremes(dark.like(each(difference, dark.data, smooth.data)), _NEAR, ops)[1]


def _extremes(plane: Batch, size: int, ops: Primitives) -> tuple[Array, Array]:
    low, high = ops.window_extremes(plane, size)
    return low.data, high.data


def _mean(plane: Batch, size: int, ops: Primitives) -> Array:
    return ops.window_moments(plane, size)[0].data
