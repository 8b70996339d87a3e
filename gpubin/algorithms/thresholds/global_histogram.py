"""Other criteria than Otsu's for one threshold. They all choose among 256 levels, whatever the depth.

Every level is tried, and the lowest wins a tie; ImageJ and ITK iterate Kittler's criterion, and can stop elsewhere.
Tsallis's default q is ours, and was not tuned. Mello and Schuler's threshold also uses Tsallis entropy, but is
another method.

Sources: scikit-image for isodata; the docs of ImageBinarization.jl for Kittler; descriptions of ImageJ's MaxEntropy
for Kapur; and two restatements of Portes de Albuquerque et al. (2004) for Tsallis.
"""

from typing import Annotated

from gpubin.backends.batch import Array, Batch, namespace
from gpubin.backends.primitives import Primitives
from gpubin.registry.methods import method
from gpubin.registry.parameters import Real
from gpubin.steps.histograms import darkest, grey_levels

# Scores this close are a tie, so that the last bits of a device's logarithm decide nothing.
_TIE = 1e-10


@method(
    "T. W. Ridler, S. Calvard, Picture thresholding using an iterative selection method, "
    "IEEE Trans. SMC 8(8), 1978",
    is_light=True,
)
def isodata(pages: Batch, ops: Primitives) -> Batch:
    """The lowest grey level that lies midway between the means of its two classes."""
    xp, counts = ops.xp, _counts(pages, ops)
    dark, light = _class_means(grey_levels(counts), counts)
    # The midpoint rises with the level, so the first level to catch up with it is a fixed point.
    caught_up = (dark + light) / 2 < xp.astype(grey_levels(counts) + 1, xp.float64)
    return _cut_at_best(pages, ops, counts, xp.astype(caught_up, xp.float64))


@method(
    "J. Kittler, J. Illingworth, Minimum error thresholding, Pattern Recognition 19(1), 1986", is_light=True
)
def kittler(pages: Batch, ops: Primitives) -> Batch:
    """The grey level at which two Gaussians fit the histogram with the least error."""
    xp, counts = ops.xp, _counts(pages, ops)
    greys, (dark, light) = grey_levels(counts), _class_sizes(counts)
    classes = zip(
        (dark, light), _class_means(greys, counts), _class_means(greys * greys, counts), strict=True
    )
    error = 0.0
    for size, mean, mean_square in classes:
        # 1/12 is the variance within one level. Without it a class of one grey fits infinitely well.
        share, variance = size / (dark + light), mean_square - mean * mean + 1 / 12
        error = error + share * xp.log(variance / (share * share))
    return _cut_at_best(pages, ops, counts, -error)


@method(
    "J. N. Kapur, P. K. Sahoo, A. K. C. Wong, A new method for gray-level picture thresholding using "
    "the entropy of the histogram, Computer Vision, Graphics, and Image Processing 29(3), 1985",
    is_light=True,
)
def kapur(pages: Batch, ops: Primitives) -> Batch:
    """The grey level that maximises the sum of its two classes' entropies."""
    return tsallis(pages, ops, q=1.0)


@method(
    "M. Portes de Albuquerque, I. A. Esquef, A. R. Gesualdi Mello, M. Portes de Albuquerque, "
    "Image thresholding using Tsallis entropy, Pattern Recognition Letters 25(9), 2004",
    is_light=True,
)
def tsallis(
    pages: Batch,
    ops: Primitives,
    *,
    q: Annotated[float, Real("the entropic index; 1 gives `kapur`", 0.01, 10)] = 0.8,
) -> Batch:
    """The grey level that maximises the joint Tsallis entropy of its two classes."""
    counts = _counts(pages, ops)
    return _cut_at_best(pages, ops, counts, _renyi_entropies(counts, q))


def _renyi_entropies(counts: Array, q: float) -> Array:
    """The two classes' sum. Their joint Tsallis entropy rises with it, but for a large q is too flat to rank."""
    xp = namespace(counts)
    amounts = xp.astype(counts, xp.float64)
    if abs(q - 1) < 1e-4:  # the limit, Shannon's entropy
        logs = xp.log(xp.clip(amounts, min=1.0))
        parts = zip(_class_sizes(counts), _class_means(logs, amounts), strict=True)
        return sum(xp.log(size) - mean_log for size, mean_log in parts)
    parts = zip(_class_sizes(counts), _class_sums(amounts**q), strict=True)
    return sum(xp.log(xp.clip(powers, min=1.0)) - q * xp.log(size) for size, powers in parts) / (1 - q)


def _counts(pages: Batch, ops: Primitives) -> Array:
    return ops.xp.sum(ops.xp.reshape(ops.histogram(pages), (len(pages), 256, -1)), axis=2)


def _class_sums(values: Array) -> tuple[Array, Array]:
    """float64, for each level: the sum up to and with it, and the sum above it."""
    xp = namespace(values)
    # Summed from the other end, since a small class would be lost in a difference from the total.
    above = xp.cumulative_sum(xp.flip(values[:, 1:], axis=1), axis=1, include_initial=True)
    return xp.astype(xp.cumulative_sum(values, axis=1), xp.float64), xp.astype(
        xp.flip(above, axis=1), xp.float64
    )


def _class_sizes(counts: Array) -> list[Array]:
    """At least 1, to divide by. A level with an empty class is never chosen."""
    return [namespace(counts).clip(size, min=1.0) for size in _class_sums(counts)]


def _class_means(values: Array, counts: Array) -> list[Array]:
    return [
        total / size for total, size in zip(_class_sums(values * counts), _class_sizes(counts), strict=True)
    ]


def _cut_at_best(pages: Batch, ops: Primitives, counts: Array, scores: Array) -> Batch:
    """Cuts at the lowest level with the best score; at mid-grey on a page of one grey."""
    xp, (dark, light) = ops.xp, _class_sums(counts)
    splits = dark * light > 0
    scores = xp.where(splits, scores, -xp.inf)
    best = darkest(xp.astype(scores >= xp.max(scores, axis=1, keepdims=True) - _TIE, xp.uint8))
    level = xp.where(xp.any(splits, axis=1), best, 127)
    return ops.threshold_global(pages, (level + 1) * ((pages.white + 1) // 256) - 1)
