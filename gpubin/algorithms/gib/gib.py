"""Game-theory-inspired binarization. docs/papers.md says where and why it departs from the paper.

Smaller choices, where the paper is silent or gpubin differs:
- The ratio to the background is capped at 1, so that bright specks do not compress the ink's range.
- Equation (1) has α = 2 and β = 1. In equation (7), σ/μ is for windows that are not uniform.
- Features are rounded to 8 bits, and the deficit is never negative. In K-means the payoff is multiplied by 16.
- Shrink drops ink that is alone in its 3×3 window; swell fills paper whose window is two-thirds ink.
"""

from typing import Annotated

import numpy as np

from gpubin.algorithms.gib.kmeans import Clusters, kmeans, rank_seeds
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.primitives.gib import Features
from gpubin.backends.rules import MomentRule, Spread, gaussian_taps
from gpubin.registry.methods import method
from gpubin.registry.parameters import Choice, Integer, OddSize, Real
from gpubin.steps.background import MARGIN, estimate_background, normalize
from gpubin.steps.depth import eight_bit
from gpubin.steps.histograms import brightest, grey_levels

FEATURE_SCALES = (1.0, 1 / 8, 1.0)  # intensity, payoff (stored in 128ths), deficit
VARIANCE_RATIO = 1.45

# The "connected" rule. Darkness runs from 0 at the paper's centre to 1 at the ink's.
SMOOTHING = 0.5
FAINTEST_INK = 0.12
SHARE_OF_PEAK = 0.28
EDGE_CREDIT = 0.7
SEED_SHARE = 0.02
SPECK_AREA = 30

# Contrasts, as shares of the paper's brightness, under which a page is blank.
LEAST_CONTRAST = 0.03
LEAST_CONTRAST_OF_GRAIN = 0.15


@method(
    "S. Bhowmik, R. Sarkar, B. Das, D. Doermann, GiB: a game theory inspired binarization technique for "
    "degraded document images, IEEE Trans. Image Processing 28(3), 2019"
)
def gib(
    pages: Batch,
    ops: Primitives,
    *,
    clusters: Annotated[
        str, Choice("how clusters become ink; 'variance' is the paper's rule", ("connected", "variance"))
    ] = "connected",
    margin: Annotated[int, OddSize("added to twice the stroke width, for the mask's window; odd")] = MARGIN,
    phi: Annotated[int, Integer("the largest range of a uniform 3×3 window", 0, 255)] = 10,
    area: Annotated[
        int | None, Integer("the fewest pixels of a component; by default the stroke width squared, up to 30")
    ] = None,
    aspect: Annotated[
        float, Real("components whose short side over long is at most this are dropped", 0, 1)
    ] = 0.0,
) -> Batch:
    """Divides out an inpainted background, and clusters pixels by a game with their neighbours."""
    xp, grey = ops.xp, eight_bit(pages, ops)
    background = estimate_background(grey, ops, margin)
    page, gain = normalize(grey, background.paper, ops)
    features = (page, *ops.game_features(page, phi, brightest(ops.histogram(page))))
    found = kmeans(features, ops, rank_seeds(features, ops), FEATURE_SCALES)
    ink, seeds = (_ink_by_connection if clusters == "connected" else _ink_by_variance)(features, found, ops)
    seeds = ops.threshold_global(
        seeds, xp.where(_is_blank(found, gain, ops), -1, xp.zeros_like(background.stroke_width))
    )
    smallest = xp.clip(background.stroke_width**2, max=SPECK_AREA) if area is None else area
    return ops.filter_components(shrink_and_swell(ink, ops), seeds, smallest, SEED_SHARE, aspect)


def _is_blank(found: Clusters, gain: Array, ops: Primitives) -> Array:
    """K-means splits bare paper's grain too: into faint clusters, none of them a large majority."""
    xp, brightness = ops.xp, found.centres[..., 0]
    paper = xp.max(brightness, axis=1, keepdims=True)
    contrast = paper[:, 0] - xp.min(brightness, axis=1)
    is_grain = 3 * xp.sum(xp.where(brightness == paper, found.sizes, 0.0), axis=1) < 2 * xp.sum(
        found.sizes, axis=1
    )
    return contrast <= xp.where(is_grain, LEAST_CONTRAST_OF_GRAIN * gain[:, 0], LEAST_CONTRAST * gain[:, 0])


def _ink_by_connection(features: Features, found: Clusters, ops: Primitives) -> tuple[Batch, Batch]:
    """All that may be ink, and the seeds that surely are. A component needs seeds to stay.

    The middle cluster is stroke edge on one page and bleed-through on the next. Only edges touch strong ink.
    """
    xp, page = ops.xp, features[0]
    ink, paper = (extreme(found.centres[..., 0], axis=1, keepdims=True) for extreme in (xp.min, xp.max))

    darkest_near, _ = ops.window_extremes(page, 5)
    peak = paper - ops.upload(np.arange(256.0))
    limits = paper - xp.maximum(FAINTEST_INK * (paper - ink), SHARE_OF_PEAK * peak)
    limit = ops.look_up(darkest_near, xp.astype(xp.clip(limits + 0.5, 0.0, 255.0), xp.uint8))
    smooth = ops.blur(page, gaussian_taps(SMOOTHING, 1, page.layout.longest_side))
    candidates = page.like(
        ops.elementwise(
            lambda a, b: xp.astype(a >= xp.astype(b, xp.float32), xp.uint8) * 255, smooth.data, limit.data
        )
    )

    # A seed is as dark as the ink's centre, with credit for a sharp edge, which bleed-through lacks.
    slopes = ops.upload(np.tile([1.0, 0.0, -EDGE_CREDIT], (len(page), 1)))
    not_seed = xp.astype(xp.concat([-ink, slopes], axis=1), xp.float32)
    no_skips = ops.per_page(page, 0, xp.uint8)
    seeds, _ = ops.kmeans_assign(features, xp.stack([not_seed, not_seed], axis=1), no_skips)
    return candidates, seeds


def _ink_by_variance(features: Features, found: Clusters, ops: Primitives) -> tuple[Batch, Batch]:
    """The paper's rule: the least varied cluster is paper, the most is ink, and a ratio settles the third."""
    xp = ops.xp
    variances = xp.stack([_variance(features, found, cluster, ops) for cluster in range(3)], axis=1)
    ordered = xp.sort(variances, axis=1)
    is_ink = (variances > ordered[:, :1]) & (variances * VARIANCE_RATIO > ordered[:, 2:])
    table = xp.take(xp.astype(~is_ink, xp.uint8) * 255, ops.upload(np.arange(256) % 3), axis=1)
    ink = ops.look_up(found.labels, table)
    return ink, ink


def _variance(features: Features, found: Clusters, cluster: int, ops: Primitives) -> Array:
    xp, labels = ops.xp, found.labels
    members, size = xp.astype(labels.data == cluster, xp.uint8), xp.clip(found.sizes[:, cluster], min=1.0)

    def of_feature(feature: Batch, scale: float) -> Array:
        counts = ops.histogram(labels.like(feature.data * members))
        mean, square = (
            xp.astype(xp.sum(counts * grey_levels(counts) ** p, axis=1), xp.float64) / size for p in (1, 2)
        )
        return (square - mean * mean) * scale**2

    return sum(map(of_feature, features, FEATURE_SCALES))


def shrink_and_swell(ink: Batch, ops: Primitives) -> Batch:
    """Drops ink that is alone in its 3×3 window, then fills paper whose window is two-thirds ink."""
    alone, surrounded = 255 * 7.5 / 9, 255 * 3.5 / 9  # the window's mean
    shrunk = ops.threshold_moments(ink, 3, MomentRule(Spread.NONE, offset=alone, mean=-1.0))
    return ops.threshold_moments(shrunk, 3, MomentRule(Spread.NONE, offset=255 + surrounded, mean=-1.0))
