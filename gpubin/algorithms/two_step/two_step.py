"""The two-step method: whiten the background and stretch the rest, then run another method."""

from typing import Annotated, Any

from gpubin.algorithms.two_step.mixture import fit_gaussian, otsu_classes
from gpubin.algorithms.two_step.upper_thresholds import VARIANTS, sampled_upper_threshold, upper_threshold
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.registry.methods import METHODS, OtherMethod, method
from gpubin.registry.parameters import Choice, Integer, Real
from gpubin.steps.histograms import darkest

# Separation is the distance between the means of Otsu's classes over the sum of their deviations.
# Noise alone has 1.3, and an even slope 1.7.
_BLANK_SEPARATION, _BLANK_RANGE = 2, 64
_SURROUND_SEPARATION, _SURROUND_SHARE = 3, 0.2


@method(
    "R. Krupiński, P. Lech, K. Okarma, Improved two-step binarization of degraded document images "
    "based on Gaussian mixture model, ICCS, 2020",
    is_light=True,
)
def gmm(
    pages: Batch,
    ops: Primitives,
    *,
    second: Annotated[
        str, OtherMethod("the second step: any other method, whose parameters are given alongside", "gmm")
    ] = "bradley",
    upper: Annotated[
        str, Choice(f"the threshold above which all is paper: {', '.join(VARIANTS)}", tuple(VARIANTS))
    ] = "mixture-lowered",
    sample: Annotated[
        float, Real("the fraction of the pixels to fit to; under 1, drawn at random", 1e-6, 1)
    ] = 1.0,
    repeats: Annotated[int, Integer("how many samples to take the median threshold of", 1, 99)] = 3,
    seed: Annotated[int, Integer("the seed of the samples")] = 0,
    **second_parameters: Any,
) -> Batch:
    """Whitens all above a threshold fitted to the histogram, stretches the rest, and runs a second method."""
    xp, counts = ops.xp, ops.histogram(pages)
    folded = xp.sum(xp.reshape(counts, (len(pages), 256, -1)), axis=2)
    if sample < 1:
        threshold = sampled_upper_threshold(pages, ops, upper, sample, repeats, seed)
    else:
        threshold = upper_threshold(folded, ops, upper)
    low, high = _range_to_stretch(pages, ops, counts, folded, threshold)
    return METHODS[second].run(_stretch(pages, ops, low, high), ops, **second_parameters)


def _range_to_stretch(
    pages: Batch, ops: Primitives, counts: Array, folded: Array, threshold: Array
) -> tuple[Array, Array]:
    """The paper's Xmin and Xthr at the pages' depth, mended where its assumptions fail."""
    xp, unit = ops.xp, pages.grey_level
    low = xp.astype(darkest(counts), xp.float64)
    lightest = pages.white - xp.astype(darkest(xp.flip(counts, axis=1)), xp.float64)
    weights, means, deviations = otsu_classes(folded, ops)
    separation = (means[:, 1] - means[:, 0]) / (deviations[:, 0] + deviations[:, 1])

    # A wide, dark surround draws every fit down, to under the text.
    surrounded = (weights[:, 0] > _SURROUND_SHARE) & (separation > _SURROUND_SEPARATION)
    threshold = xp.where(surrounded, xp.maximum(threshold, means[:, 1] - deviations[:, 1]), threshold)
    # Equation (2) needs Xmin < Xthr, which the mean meets.
    threshold = xp.where(threshold * unit < low + unit / 2, fit_gaussian(folded, ops).mean, threshold)
    # Rounding hides the last bits, in which devices differ.
    high = xp.minimum(xp.maximum(xp.round(threshold * 256) / 256 * unit, low + 1), lightest)

    # Stretching a blank page would turn its noise into ink.
    blank = (high == low) | ((high - low < _BLANK_RANGE * unit) & (separation < _BLANK_SEPARATION))
    return xp.where(blank, 0.0, low), xp.where(blank, float(pages.white), high)


def _stretch(pages: Batch, ops: Primitives, low: Array, high: Array) -> Batch:
    """Equation (2): each page's low..high becomes black..white, and all above it white."""
    xp = ops.xp
    greys = xp.arange(pages.white + 1, dtype=xp.float64, device=ops.device)
    tables = xp.round((greys - low[:, None]) * pages.white / (high - low)[:, None])
    return ops.look_up(pages, xp.astype(xp.clip(tables, 0.0, float(pages.white)), pages.data.dtype))
