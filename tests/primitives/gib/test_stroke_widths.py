"""Stroke widths, on bars of known width."""

import numpy as np

from gpubin.steps import background


def test_stroke_width_of_bars(run):
    pages = [
        np.tile(np.repeat(np.array([210, 40] * 6 + [210], np.uint8), width), (9, 1)) for width in (3, 8, 21)
    ]
    widths = run(lambda ops, pages: background.stroke_width(pages, ops), [*pages, pages[0][:, :1]])
    assert widths.tolist() == [3, 8, 21, 1]
