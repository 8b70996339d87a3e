"""One threshold for the whole page."""

import math
from typing import Annotated

from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.registry.methods import method
from gpubin.registry.parameters import Real
from gpubin.steps.histograms import otsu_level


@method(is_light=True)
def fixed(
    pages: Batch,
    ops: Primitives,
    *,
    threshold: Annotated[float, Real("the lightest grey that is ink, of 0..255", 0, 255)] = 127.5,
) -> Batch:
    """One given grey level."""
    return ops.threshold_global(pages, math.floor(threshold * pages.grey_level))


@method(
    "N. Otsu, A threshold selection method from gray-level histograms, IEEE Trans. SMC 9(1), 1979",
    is_light=True,
)
def otsu(pages: Batch, ops: Primitives) -> Batch:
    """The grey level that best splits the histogram in two."""
    return ops.threshold_global(pages, otsu_level(ops.histogram(pages)))
