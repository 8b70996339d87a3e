"""Gatos's method: a rough result shows where the paper is, and ink is what lies well under that paper.

There is no upsampling or post-processing. A black area wider than `background` comes out hollow.

Sources: poupeaua/otary, and haratzouvara/document_image_binarization.
"""

from typing import Annotated

from gpubin.algorithms.thresholds.local_moments import Weight, sauvola
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import Formula
from gpubin.registry.methods import method
from gpubin.registry.parameters import OddSize, Real, Window
from gpubin.steps.depth import eight_bit
from gpubin.steps.histograms import grey_levels


@method(
    "B. Gatos, I. Pratikakis, S. J. Perantonis, Adaptive degraded document image binarization, "
    "Pattern Recognition 39(3), 2006"
)
def gatos(
    pages: Batch,
    ops: Primitives,
    *,
    window: Window = 75,
    k: Weight = 0.2,
    background: Annotated[int, OddSize("the side of the window that fills in the paper, odd")] = 121,
    q: Annotated[float, Real("the share of the mean contrast that ink must have", 0, 100)] = 0.6,
    p1: Annotated[float, Real("paper darker than this share of the mean asks less of ink", 0, 0.99)] = 0.5,
    p2: Annotated[float, Real("how much less, as a share", 0, 1)] = 0.8,
) -> Batch:
    """Ink lies well under a background that is interpolated across Sauvola's ink."""
    xp, page = ops.xp, wiener(eight_bit(pages, ops), ops)
    rough = sauvola(page, ops, window=window, k=k)
    surface = paper_under(page, rough, background, ops)

    counts = ops.histogram(rough)
    ink, paper = (xp.clip(xp.astype(counts[:, i : i + 1], xp.float64), min=1.0) for i in (0, 255))
    contrast = (_total(surface, ops) - _total(page, ops)) / ink
    mean_paper = xp.clip(_total(page.like(page.data & rough.data), ops) / paper, min=1.0)
    levels = xp.astype(grey_levels(counts), xp.float64)
    step = 1 / (1 + xp.exp((2 * (1 + p1) - 4 * levels / mean_paper) / (1 - p1)))
    distance = q * contrast * ((1 - p2) * step + p2)
    darkest_paper = ops.look_up(surface, xp.astype(xp.clip(xp.ceil(levels - distance), 0.0, 255.0), xp.uint8))
    return page.like(xp.astype(page.data >= darkest_paper.data, xp.uint8) * 255)


def wiener(grey: Batch, ops: Primitives) -> Batch:
    """The adaptive 3×3 filter, which takes the mean of the windows' variances to be noise."""
    xp, pixels = ops.xp, ops.upload(256.0 * grey.layout.heights * grey.layout.widths)
    noise = xp.astype(ops.total_variance(grey, 3), xp.float64) / pixels
    return ops.window_formula(grey, 3, Formula.WIENER, grey, noise, 0.0)


def paper_under(grey: Batch, rough: Batch, window: int, ops: Primitives) -> Batch:
    """The page, with its rough ink replaced by the mean of the window's paper; by black if it has none."""
    return ops.window_formula(grey, window, Formula.BACKGROUND, rough, 0.0, 0.0)


def _total(pages: Batch, ops: Primitives) -> Array:
    xp, counts = ops.xp, ops.histogram(pages)
    return xp.astype(xp.sum(counts * grey_levels(counts), axis=1, keepdims=True), xp.float64)
