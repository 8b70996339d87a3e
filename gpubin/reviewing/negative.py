"""Tells a negative from a page that is merely dark."""

import numpy as np

from gpubin.reviewing.sheet import Sheet, closed, grey, quantile

_RADIUS = 7  # in pixels of half the sheet's size
_LEAST_RANGE = 50


def is_negative(sheet: Sheet) -> bool:
    """Whether the page's ground is dark, and its thin marks are light.

    Between the opening and the closing of a page, most pixels lie at the ground's end. The two meet on the
    edge of a dark band or a fragment, which therefore has no vote.
    """
    ground = quantile(sheet.tone, 0.5)
    if ground > 0.7 * quantile(grey([channel[::7, ::7] for channel in sheet.channels]), 0.999):
        return False
    page = np.ascontiguousarray(grey([channel[::2, ::2] for channel in sheet.channels]))
    light, dark = closed(page, _RADIUS), ~closed(~page, _RADIUS)
    has_marks = light - dark >= _LEAST_RANGE
    marked = np.count_nonzero(has_marks)
    if marked < max(0.01 * page.size, 100):
        return False
    light, dark, page = light[has_marks], dark[has_marks], page[has_marks]
    is_dark_ground = 2 * ground < quantile(light, 0.5) + quantile(dark, 0.5)
    return bool(is_dark_ground and np.count_nonzero(page - dark < light - page) > 0.62 * marked)
