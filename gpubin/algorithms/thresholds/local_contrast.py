"""Thresholds from each window's darkest and brightest grey.

Bernsen's `sigma` is our reading of the "local Gaussian window" that the two-step paper names and does not define.
"""

import math
from typing import Annotated

from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import gaussian_radius, gaussian_taps
from gpubin.registry.methods import method
from gpubin.registry.parameters import Offset, Real, Window


@method("J. Bernsen, Dynamic thresholding of grey-level images, ICPR, 1986", is_light=True)
def bernsen(
    pages: Batch,
    ops: Primitives,
    *,
    window: Window = 75,
    contrast: Annotated[float, Real("the least max − min that shows an edge, of 0..255", 0, 256)] = 25.0,
    sigma: Annotated[float, Real("above 0, max and min are of Gaussian windows of this σ", 0)] = 0.0,
) -> Batch:
    """(max + min)/2, or mid-grey where max − min is under the contrast limit."""
    guide = pages
    if radius := gaussian_radius(sigma):
        blurred = ops.blur(pages, gaussian_taps(sigma, radius, pages.layout.longest_side))
        guide = pages.like(ops.xp.astype(blurred.data + 0.5, pages.data.dtype))
    return ops.threshold_extremes(pages, guide, window, math.ceil(contrast * pages.grey_level), 0)


@method(is_light=True)
def midrange(pages: Batch, ops: Primitives, *, window: Window = 75, offset: Offset = 15.0) -> Batch:
    """(max + min)/2 − offset."""
    return ops.threshold_extremes(pages, pages, window, 0, math.ceil(2 * offset * pages.grey_level))
