"""GiB's first phase: estimating the paper under the ink, and dividing it out. Pages are 8-bit."""

import functools
from typing import NamedTuple

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import MomentRule, Spread
from gpubin.steps.histograms import brightest, darkest, grey_levels, otsu_level

MARGIN = 41  # ε₀ of equation (2)
NIBLACK_K = -0.6
MASK_GROWTH = 3
_ALPHA, _BETA = 2.0, 1.0  # of equation (1)


class Background(NamedTuple):
    paper: Batch
    stroke_width: Array


class Normalized(NamedTuple):
    page: Batch
    gain: Array  # for each page, in a column: the grey levels that would lie between its paper and black


def estimate_background(pages: Batch, ops: Primitives, margin: int = MARGIN) -> Background:
    width = stroke_width(pages, ops)
    mask = ops.threshold_moments(pages, 2 * width + margin, MomentRule(Spread.DEVIATION, spread=NIBLACK_K))
    grown, _ = ops.window_extremes(mask, MASK_GROWTH)
    return Background(ops.inpaint(pages, grown), width)


def edge_gaps(pages: Batch, ops: Primitives) -> Array:
    """A histogram of the distances across dark marks, between the Sobel edges that pass Otsu's threshold."""
    steepness = ops.edge_steepness(pages)
    return ops.stroke_widths(pages, steepness, otsu_level(ops.histogram(steepness)))


def stroke_width(pages: Batch, ops: Primitives) -> Array:
    """The mean of the three commonest distances between Sobel edges, outliers aside; at least 1."""
    xp, counts = ops.xp, edge_gaps(pages, ops)
    widths, seen = grey_levels(counts), xp.astype(counts > 0, xp.int64)

    def mean_of(values: Array, chosen: Array) -> Array:
        total, count = (
            xp.astype(xp.sum(v, axis=1, keepdims=True), xp.float64) for v in (values * chosen, chosen)
        )
        return total / xp.clip(count, min=1.0)

    mean = mean_of(widths, seen)
    excess, variance = xp.astype(widths, xp.float64) - mean, mean_of(widths * widths, seen) - mean * mean
    is_usual = excess * excess <= xp.where(excess < 0, _ALPHA**2 * variance, _BETA**2 * variance) + 1e-9
    order = xp.where(is_usual & (counts > 0), counts * 256 + (255 - widths), 0)  # the narrower wins a tie
    commonest = xp.sort(order, axis=1)[:, -3:]
    average = mean_of(255 - commonest % 256, xp.astype(commonest > 0, xp.int64))[:, 0]
    return xp.clip(xp.astype(average + 0.5, xp.int32), min=1)


def normalize(pages: Batch, paper: Batch, ops: Primitives) -> Normalized:
    """Equation (3): the ratio of page to paper, capped at 1, and stretched over the page's own range."""
    xp = ops.xp
    ratio = ops.look_up_pairs(pages, paper, _ratios())
    counts = ops.histogram(pages)
    low, high, least_ratio = (
        darkest(counts)[:, None],
        brightest(counts)[:, None],
        darkest(ops.histogram(ratio))[:, None],
    )
    span = xp.clip(255 - least_ratio, min=1)
    stretched = high - ((high - low) * (255 - grey_levels(counts)) + span // 2) // span
    page = ops.look_up(ratio, xp.astype(xp.clip(stretched, min=0), xp.uint8))
    return Normalized(page, xp.astype(255 * (high - low), xp.float64) / xp.astype(span, xp.float64))


@functools.cache
def _ratios() -> np.ndarray:
    grey, paper = np.indices((256, 256), np.float32) + 1
    return np.asarray(np.minimum(grey, paper) / paper * 255 + 0.5, np.uint8)
