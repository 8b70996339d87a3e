"""Tells a negative from a page that is merely dark."""

import numpy as np

from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.reviewing.sheet import CELL, Sheet, closed, grey, quantile

_RADIUS, _MEAN_CELLS = 7, 15  # the first is in pixels of half the sheet's size
_LEAST_RANGE = 40
_LEAST_MARKS, _MAJORITY = 0.002, 0.6


def is_negative(sheet: Sheet, ops: Primitives) -> bool:
    """Whether the page's ground is dark, and its thin marks are light.

    At a thin mark, the opening and the closing of a page differ, and the mean around it lies nearer the one
    that is the ground. They agree on the edge of a dark band or a fragment, which therefore has no vote.
    """
    ground = quantile(sheet.tone, 0.5)
    if ground > 0.7 * quantile(grey([channel[::7, ::7] for channel in sheet.channels]), 0.999):
        return False
    page = np.ascontiguousarray(grey([channel[::2, ::2] for channel in sheet.channels]))
    at_cells = np.s_[:: CELL // 2, :: CELL // 2]
    light, dark = closed(page, _RADIUS)[at_cells], ~closed(~page, _RADIUS)[at_cells]
    is_mark = light - dark >= _LEAST_RANGE
    if np.count_nonzero(is_mark) < max(_LEAST_MARKS * is_mark.size, 25):
        return False
    [mean], _ = ops.window_moments(Batch.of([sheet.tone]), _MEAN_CELLS)
    high, low, mean = (each[is_mark].astype(np.float32) for each in (light, dark, mean))
    is_light_on_ground = (2 * mean < high + low) & (2 * np.abs(low - ground) < high - low)
    return bool(np.average(is_light_on_ground, weights=(high - low) ** 2) > _MAJORITY)
