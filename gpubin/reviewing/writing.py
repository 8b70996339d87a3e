"""Finds marks like writing where the result has none.

A sound result also lacks bleed-through, stains, grain, ruling and the edges of leaves. Writing is told from
those by being as dark and steep as the ink that was kept, or sharp-edged however pale, or blue; and by not
being one straight line.
"""

from collections.abc import Iterator

import numpy as np

from gpubin.reviewing.findings import WRITING, Finding, around
from gpubin.reviewing.marks import LINE_LENGTH, Ink, Marks
from gpubin.reviewing.regions import Regions
from gpubin.reviewing.sheet import CELL, Mask, Sheet, highest, quantile

_LEAST_PEAK, _STRONG_PEAK = 42, 80  # of 255
_LIKE_PEAK, _LIKE_STEEPNESS = 0.7, 0.72  # of the kept ink's
_INK_PEAK, _INK_SHARP = 110, 0.35  # what stands for it, where none was kept
_SHARP, _BLUE_SHARP = 0.68, 0.45  # steepness over peak
_SHARP_BY_INK = (0.5, 0.62, 0.9), (0.55, 0.68, 0.77)
_OVER_GRAIN = 2.8
_LEAST_PALE_AREA, _LEAST_BLOT_AREA = 14, 80
_THINNEST = 0.13  # a mark's width over its length
# The length of outline that makes a finding: of dark marks, in stroke widths and within limits; of pale ones.
_WORD_WIDTHS, _WORD_LIMITS, _PALE_WORD = 14, (45, 140), 150
# The least share of the missing marks nearby that are like writing. Bleed-through has a few that pass.
_STRONG_SHARE, _PALE_SHARE, _FAR_SHARE = 0.3, 0.7, 0.4
_NEAR_CELLS, _FAR_CELLS = 8, 40
_MARGIN = 0.02  # of the page's short side; pale marks there are the edges of leaves


def lost_writing(sheet: Sheet, missing: Marks, ink: Ink | None) -> Iterator[Finding]:
    """Boxes are in cells."""
    marks = _like_writing(sheet, missing, ink)
    if not marks.at.size:
        return
    word = np.clip(_WORD_WIDTHS * ink.stroke_width, *_WORD_LIMITS) if ink else _PALE_WORD
    is_strong = _is_like(marks, ink) & (marks.peak >= _STRONG_PEAK)
    worth = 1 / np.where(is_strong, word, _PALE_WORD) / np.maximum(marks.steepness, 1)
    words = marks.in_cells(worth, marks.pixel_steepness)
    groups = Regions(highest(words > 0, 1))
    weights = groups.sums(words)
    if weights.max(initial=0) < 1:
        return
    strong_weights = groups.sums(marks.in_cells(worth * is_strong, marks.pixel_steepness))
    energy, writing_energy = (each.in_cells(each.peak**2) for each in (missing, marks))
    is_inside = groups.margins() >= _MARGIN * min(words.shape)
    paper = 0.8 * quantile(sheet.tone, 0.75)
    for group in np.flatnonzero(weights >= 1):
        left, top, right, bottom = box = tuple(groups.boxes[group].tolist())
        near, far = (
            writing_energy[cells].sum() / energy[cells].sum()
            for cells in (around(box, _NEAR_CELLS), around(box, _FAR_CELLS))
        )
        # A textured surround is dark, with no ink near it. A leaf's edges are narrow, and at the margin.
        is_light = quantile(sheet.tone[around(box, 0)], 0.5) > paper
        is_on_sheet = is_light or sheet.is_among_ink(around(box, _FAR_CELLS))
        is_off_edge = is_inside[group] or (is_light and min(right - left, bottom - top) > LINE_LENGTH // CELL)
        is_clear_loss = strong_weights[group] >= 1 and near >= _STRONG_SHARE
        if is_clear_loss or (near >= _PALE_SHARE and far >= _FAR_SHARE and is_on_sheet and is_off_edge):
            yield Finding(WRITING, box, float(weights[group]))


def _like_writing(sheet: Sheet, marks: Marks, ink: Ink | None) -> Marks:
    """In stages, so that the costlier tests see few marks."""
    is_strong = _is_like(marks, ink) & (marks.peak >= _STRONG_PEAK)
    marks = marks.only(
        (marks.peak >= _LEAST_PEAK)
        & (marks.area >= np.where(is_strong, 4, _LEAST_PALE_AREA))
        & (marks.steepness >= min(_OVER_GRAIN * sheet.grain, 100))
        & (_is_like(marks, ink) | (marks.steepness >= _BLUE_SHARP * marks.peak))
    )
    # Writing is about as sharp as the kept ink, which shows how much the scanner blurs.
    sharp = np.interp(ink.sharpness, *_SHARP_BY_INK) if ink else _SHARP
    is_sharp = marks.steepness >= sharp * marks.peak
    # Paper tints what shows through it brown, so a blue mark, such as a carbon copy's, is on this side.
    is_blue = marks.is_blue() & (marks.peak >= (0.3 * ink.peak if ink else 0))
    marks = marks.only((_is_like(marks, ink) | is_sharp | is_blue) & ~_is_line_or_blot(marks))
    return marks.only(marks.share_on_lines() < 0.6)


def _is_like(marks: Marks, ink: Ink | None) -> Mask:
    if ink is None:
        return (marks.peak >= _INK_PEAK) & (marks.steepness >= _INK_SHARP * marks.peak)
    return (marks.peak >= _LIKE_PEAK * ink.peak) & (marks.steepness >= _LIKE_STEEPNESS * ink.steepness)


def _is_line_or_blot(marks: Marks) -> Mask:
    short, long = marks.axes()
    fills_its_ellipse = marks.area >= 0.8 * 4 * np.pi * short * long
    is_blot = fills_its_ellipse & (short > 0.5 * long) & (marks.area >= _LEAST_BLOT_AREA)
    return np.asarray((short < _THINNEST * long) | is_blot)
