"""Local thresholds that need more than the window's mean and deviation. They work on 8-bit grey.

Wellner carries one running sum through the page. Here a row starts from a run over the row above alone, so that rows
run in parallel. doxapy reads Singh's ∂ without its sign. The defaults are doxapy's.

Sources: poupeaua/otary for `wan` and `singh`; for `wellner`, the notes on his report in Kovesi's adaptivethresh.m,
Cantag, TopCodes and CiSimplePose.
"""

from typing import Annotated

import numpy as np

from gpubin.algorithms.thresholds.local_moments import Weight
from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import LONGEST_RUNNING_SUM, Formula
from gpubin.registry.methods import method
from gpubin.registry.parameters import Integer, Real, Window
from gpubin.steps.depth import eight_bit

Range = Annotated[float, Real("the deviation at which the threshold is not lowered, of 0..255", 1e-3)]


@method(
    "W. A. Mustafa, M. M. M. Abdul Kader, Binarization of document image using optimum threshold "
    "modification, J. Physics: Conference Series 1019, 2018"
)
def wan(pages: Batch, ops: Primitives, *, window: Window = 75, k: Weight = 0.2, r: Range = 128.0) -> Batch:
    """(m + max)/2·(1 + k·(s/r − 1)). Keeps fainter strokes than Sauvola, and more stains."""
    grey = eight_bit(pages, ops)
    _, brightest = ops.window_extremes(grey, window)
    return ops.window_formula(grey, window, Formula.WAN, brightest, 1 - k, k / r)


@method(
    "T. R. Singh, S. Roy, O. I. Singh, T. Sinam, K. M. Singh, A new local adaptive thresholding technique "
    "in binarization, IJCSI 8(6), 2011",
    is_light=True,
)
def singh(pages: Batch, ops: Primitives, *, window: Window = 75, k: Weight = 0.2) -> Batch:
    """m·(1 + k·(∂/(1 − ∂) − 1)), with ∂ the pixel less m, and grey in 0..1."""
    grey = eight_bit(pages, ops)
    return ops.window_formula(grey, window, Formula.SINGH, grey, k, 1.0)


@method(
    "P. D. Wellner, Adaptive thresholding for the DigitalDesk, Rank Xerox report EPC-1993-110, 1993",
    is_light=True,
)
def wellner(
    pages: Batch,
    ops: Primitives,
    *,
    window: Annotated[
        int | None, Integer("the running mean's length; by default ⅛ of the width", 1, LONGEST_RUNNING_SUM)
    ] = None,
    t: Annotated[float, Real("how far under the mean ink lies, as a fraction of it", -1, 1)] = 0.15,
) -> Batch:
    """(1 − t) times a running mean that zigzags along the rows, averaged with the one above."""
    lengths = (
        np.full(len(pages), window) if window else np.clip(pages.layout.widths // 8, 2, LONGEST_RUNNING_SUM)
    )
    factors = ((1 - t) / (2 * lengths)).astype(np.float32)
    return ops.threshold_running_mean(eight_bit(pages, ops), lengths.astype(np.int32), factors)
