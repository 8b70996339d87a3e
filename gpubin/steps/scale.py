"""Enlarges pages before they are binarized, since small print needs more than one bit per pixel."""

import numbers
from typing import Any, Literal, TypeAlias

import numpy as np

from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import MomentRule, Spread
from gpubin.steps.closing import closing
from gpubin.steps.depth import stretched_to_eight_bits
from gpubin.steps.histograms import ink_level, quantile
from gpubin.steps.polarity import dark_ink_on_grey

Scale: TypeAlias = int | Literal["auto"]
SCALES: tuple[Scale, ...] = ("auto", 1, 2, 3, 4)

_AUTO_FACTOR = 2  # OCR gains nothing from more
# From one stem to the next is about 0.27 of a book face's size, so this is 8 pt at 300 dpi, or 12 pt at 200.
_LEAST_PITCH = 9.5
_FEWEST_STEMS = 200
_WINDOW, _PAPER_WINDOW, _SPECK = 25, 61, 10


def checked_scale(scale: Any) -> Scale:
    if isinstance(scale, str) and scale == "auto":
        return "auto"
    is_whole = isinstance(scale, numbers.Integral) and not isinstance(scale, bool)
    if is_whole and scale in SCALES:
        return int(scale)
    kind = ValueError if is_whole or isinstance(scale, str) else TypeError
    raise kind(f"scale must be 'auto', 1, 2, 3 or 4, not {scale!r}")


def greatest_growth(scale: Scale) -> int:
    """The most pixels that one can become."""
    return (_AUTO_FACTOR if scale == "auto" else scale) ** 2


def enlarged(pages: Batch, scale: Scale, ops: Primitives) -> Batch:
    """For grey or RGB pages with dark ink. "auto" synchronises with the device."""
    if scale == "auto":
        factors = [_AUTO_FACTOR if pitch < _LEAST_PITCH else 1 for pitch in stem_pitches(pages, ops)]
    else:
        factors = [scale] * len(pages)
    if set(factors) == {1}:
        return pages
    return Batch.of(
        [page if by == 1 else ops.bicubic(page, by) for page, by in zip(pages, factors, strict=True)]
    )


def stem_pitches(pages: Batch, ops: Primitives) -> list[float]:
    """The usual distance along a row from one stroke to the next; infinite on a page with hardly any.

    Unlike the width of a stroke, it does not depend on the type's weight or the scan's blur.
    """
    marks = _marks(stretched_to_eight_bits(dark_ink_on_grey(pages, ops, "dark"), ops), ops)
    steepness, level = ops.edge_steepness(marks), ops.per_page(marks, 0, ops.xp.int32)
    runs = [ops.stroke_widths(each, steepness, level) for each in (marks, marks.like(255 - marks.data))]
    return [_median(ink) + _median(paper) for ink, paper in ops.download(ops.xp.stack(runs, axis=1))]


def _marks(grey: Batch, ops: Primitives) -> Batch:
    """What is over half as deep as the page's own ink, and stands on clean paper, unlike cloth or a halftone."""
    xp, depths = ops.xp, grey.like(closing(grey, _WINDOW, ops).data - grey.data)
    counts = ops.histogram(depths)
    grain = quantile(counts, 0.5)
    levels = xp.maximum((ink_level(counts) + grain) // 2, grain * 3 // 2 + 6)
    soiled = ops.threshold_global(depths, grain + (levels - grain) // 3)  # 255 where it is not clean paper
    # So steep a rule ignores the pixel, and gives ink where under 70% of its window is soiled.
    on_paper = ops.threshold_moments(
        soiled, _PAPER_WINDOW, MomentRule(Spread.NONE, offset=0.7 * 255e3, mean=-1e3)
    )
    marks = grey.like(255 - ops.threshold_global(depths, levels).data)
    return ops.filter_components(marks, on_paper, _SPECK, 0.5, 0.0)


def _median(counts: np.ndarray) -> float:
    if counts.sum() < _FEWEST_STEMS:
        return float("inf")
    return float(np.interp(counts.sum() / 2, np.cumsum(counts), np.arange(len(counts)) + 0.5))
