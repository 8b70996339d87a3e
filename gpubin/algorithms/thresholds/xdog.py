"""The extended difference of Gaussians, with a hard threshold.

The paper's soft step was made for drawings. Sources: mehdidc/xdog_filter, and other public filters for the form with
p.
"""

from typing import Annotated

from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import gaussian_radius, gaussian_taps
from gpubin.registry.methods import method
from gpubin.registry.parameters import Real


@method(
    "H. Winnemöller, J. E. Kyprianidis, S. C. Olsen, XDoG: an eXtended difference-of-Gaussians compendium "
    "including advanced image stylization, Computers & Graphics 36(6), 2012"
)
def xdog(
    pages: Batch,
    ops: Primitives,
    *,
    sigma: Annotated[float, Real("the narrower Gaussian's σ", 0.01)] = 1.0,
    k: Annotated[float, Real("how many times wider the other is", 1, 100)] = 1.8,
    p: Annotated[float, Real("the strength of the sharpening", 0, 1000)] = 35.0,
    threshold: Annotated[float, Real("the lightest sharpened grey that is ink, of 0..255")] = 37.0,
) -> Batch:
    """One level for the sharpened page (1 + p)·G(σ) − p·G(k·σ). Wide grey strokes come out as outlines."""
    narrow, wide = (
        ops.blur(pages, gaussian_taps(s, gaussian_radius(s), pages.layout.longest_side)).data
        for s in (sigma, k * sigma)
    )
    wide -= narrow  # in place: a page of floats costs more to allocate than to compute
    wide *= p
    narrow -= wide
    return pages.like(ops.xp.astype(narrow > threshold * pages.grey_level, ops.xp.uint8) * 255)
