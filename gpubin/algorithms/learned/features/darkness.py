"""The page as the multi-scale features see it: without its background, and with ink of a standard depth."""

from typing import NamedTuple

from gpubin.algorithms.learned.features.arithmetic import blurred, byte, real
from gpubin.algorithms.learned.features.strips import strips
from gpubin.backends.batch import Array, Batch, join, namespace
from gpubin.backends.primitives import Primitives
from gpubin.steps.histograms import grey_levels, otsu_level

PAPER, INK = 32, 176  # where a page's usual paper and ink are put

_WINDOW = 101  # anything dark that holds such a square is background
_SMOOTHING = 1.5
_PEDESTAL = 10.0  # keeps the noise of a black surround from being divided by nothing
# Floors under the ink's depth, so that the grain of a blank page is not stretched into ink.
_LEAST_DEPTH, _LEAST_DEPTH_IN_DEVIATIONS = 30.0, 4.0


class Darkness(NamedTuple):
    relative: Batch  # from PAPER to INK, with room beyond both
    absolute: Batch  # 31 on the background, and 255 for black
    background: Batch  # 192 where it is as bright as is usual on its page


def darkness(grey: Batch, strip_pixels: int, ops: Primitives) -> Darkness:
    absolute, background = _against_background(grey, strip_pixels, ops)
    xp, counts = ops.xp, ops.histogram(absolute)
    levels = real(grey_levels(counts))
    light = counts * xp.astype(grey_levels(counts) <= otsu_level(counts)[:, None], xp.int64)
    paper = _quantile(light, 0.5)
    deviation = paper - _quantile(light, 0.16)
    depth = xp.maximum(_quantile(counts - light, 0.7) - paper, _LEAST_DEPTH_IN_DEVIATIONS * deviation)
    stretched = (levels - paper) * (INK - PAPER) / xp.clip(depth, min=_LEAST_DEPTH) + (PAPER + 0.5)
    brightness = 192 * (levels + _PEDESTAL) / (_quantile(ops.histogram(background), 0.75) + _PEDESTAL)
    return Darkness(
        ops.look_up(absolute, byte(stretched)), absolute, ops.look_up(background, byte(brightness))
    )


def _against_background(grey: Batch, strip_pixels: int, ops: Primitives) -> tuple[Batch, Batch]:
    """The background is a closing, which follows the edges of stains and surrounds."""
    darks, backgrounds = [], []
    for strip in strips(grey.layout, _WINDOW + 2, strip_pixels, ops):
        part = strip.of(grey)
        smooth = part.like(ops.elementwise(lambda v: byte(v + 0.5), blurred(part, _SMOOTHING, ops)))
        _, brightest = ops.window_extremes(smooth, _WINDOW)
        closed = ops.window_extremes(brightest, _WINDOW)[0].data[strip.core]
        darks.append(ops.elementwise(_depth, part.data[strip.core], closed))
        backgrounds.append(closed)
    return grey.like(join(darks)), grey.like(join(backgrounds))


def _depth(grey: Array, background: Array) -> Array:
    return byte(255.5 - 224 * ((real(grey) + _PEDESTAL) / (real(background) + _PEDESTAL)))


def _quantile(counts: Array, share: float) -> Array:
    """A float32 column; 0 for a page with no counts."""
    xp = namespace(counts)
    below = xp.astype(xp.cumulative_sum(counts, axis=1), xp.float64)
    return real(xp.sum(xp.astype(below < share * below[:, -1:], xp.int64), axis=1, keepdims=True))
