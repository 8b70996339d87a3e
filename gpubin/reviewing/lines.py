"""Finds printed rules, and rows of dots, where the result has none."""

from collections.abc import Iterator

import numpy as np

from gpubin.reviewing.findings import LINE, Box, Finding, around
from gpubin.reviewing.marks import Ink, Marks
from gpubin.reviewing.regions import Regions
from gpubin.reviewing.sheet import Sheet, grey, highest, quantile

# Creases and paper's own specks are paler, softer or less regular than print.
_LEAST_PEAK, _OVER_GRAIN = 45, 5
_SHARP = 0.6, 0.8  # as the kept ink, within these limits
_LEAST_RULE_AREA, _LEAST_RULE_CELLS = 100, 40
_MARGIN = 0.03  # of the page's short side; a line that reaches it is an edge or a fold
_LARGEST_DOT, _LEAST_DOTS, _DOT_GAP_CELLS = 30, 6, 10
_NEAR_CELLS = 16
_CELLS_PER_WORD = 150


def lost_lines(sheet: Sheet, missing: Marks, ink: Ink | None) -> Iterator[Finding]:
    """Boxes are in cells. Blue lines are left out, since they are a notebook's ruling."""
    sharp = np.clip(ink.sharpness, *_SHARP) if ink else _SHARP[1]
    marks = missing.only(
        (missing.peak >= _LEAST_PEAK)
        & (missing.steepness >= np.maximum(sharp * missing.peak, _OVER_GRAIN * sheet.grain))
    )
    marks = marks.only(~marks.is_blue())
    rules = [box for box in _rules(marks) if sheet.is_among_ink(around(box, _NEAR_CELLS))]
    for box in (*rules, *_rows_of_dots(marks, ink)):
        (left, top, right, bottom), (height, width) = box, sheet.tone.shape
        ground = grey([each[around(box, _NEAR_CELLS)] for each in sheet.grounds])
        is_on_even_paper = quantile(ground, 0.05) > 0.85 * quantile(ground, 0.95)
        if is_on_even_paper and min(left, top, width - right, height - bottom) >= _MARGIN * min(
            height, width
        ):
            yield Finding(LINE, box, (right - left + bottom - top) / _CELLS_PER_WORD)


def _rules(marks: Marks) -> list[Box]:
    marks = marks.only(marks.area >= _LEAST_RULE_AREA)
    marks = marks.only(marks.share_on_lines() >= 0.9)
    if not marks.at.size:
        return []
    boxes = Regions(highest(marks.in_cells(marks.area) > 0, 1)).boxes
    return list(map(tuple, boxes[(boxes[:, 2:] - boxes[:, :2]).max(axis=1) >= _LEAST_RULE_CELLS].tolist()))


def _rows_of_dots(marks: Marks, ink: Ink | None) -> list[Box]:
    is_dark = marks.peak >= max(2 * _LEAST_PEAK, 0.65 * ink.peak if ink else 0)
    marks = marks.only(is_dark & (marks.area >= 2) & (marks.area <= _LARGEST_DOT))
    if len(marks.area) < _LEAST_DOTS:
        return []
    dots = marks.in_cells(1 / marks.area)
    joined = dots > 0
    for _ in range(_DOT_GAP_CELLS):
        joined[:, 1:] |= joined[:, :-1].copy()
    rows = Regions(joined)
    rows.boxes[:, 2] -= _DOT_GAP_CELLS * (rows.boxes[:, 2] < joined.shape[1])
    is_level = rows.boxes[:, 3] - rows.boxes[:, 1] <= 2
    return list(map(tuple, rows.boxes[is_level & (rows.sums(dots) > _LEAST_DOTS - 0.5)].tolist()))
