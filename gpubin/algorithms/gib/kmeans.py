"""K-means with three clusters of three 8-bit features, in which each page has its own centres.

Centres are (pages, cluster, feature) arrays of float64, in the features' own units.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.primitives.gib import Features


class Clusters(NamedTuple):
    labels: Batch
    centres: Array
    sizes: Array


def rank_seeds(features: Features, ops: Primitives) -> Array:
    """The pixels with the lowest, middle and highest sum of ranks. Ties share their mean rank."""
    xp = ops.xp
    counts = xp.stack([ops.histogram(feature) for feature in features], axis=1)
    below = xp.cumulative_sum(counts, axis=2)
    doubled_ranks, beyond_all = 2 * below - counts, 6 * below[:, 0, -1]
    lowest = ops.kmeans_nearest_rank(features, doubled_ranks, xp.zeros_like(beyond_all))
    highest = ops.kmeans_nearest_rank(features, doubled_ranks, beyond_all)
    middle = ops.kmeans_nearest_rank(
        features, doubled_ranks, ((lowest >> 24) + beyond_all - (highest >> 24) + 1) // 2
    )
    keys = xp.stack([lowest, middle, highest], axis=1)
    return xp.astype(xp.stack([keys >> shift & 255 for shift in (16, 8, 0)], axis=2), xp.float64)


def kmeans(
    features: Features,
    ops: Primitives,
    seeds: Array,
    scales: Sequence[float],
    tolerance: float = 0.1,
    rounds: int = 40,
) -> Clusters:
    """Lloyd's algorithm on the scaled features. A page stops when no centre moves by over the tolerance.

    An empty cluster keeps its centre.
    """
    xp, squared_scales = ops.xp, ops.upload(np.square(scales, dtype=np.float64))
    centres, none_stopped = seeds, xp.zeros(len(features[0]), dtype=xp.bool, device=ops.device)

    def assign(stopped: Array) -> tuple[Batch, Array]:
        weights = centres * squared_scales
        lengths = weights * centres
        constant = -0.5 * (lengths[..., :1] + lengths[..., 1:2] + lengths[..., 2:])
        nearness = xp.concat([constant, weights], axis=2)
        boundaries = xp.astype(nearness[:, 1:, :] - nearness[:, :1, :], xp.float32)
        labels, totals = ops.kmeans_assign(features, boundaries, xp.astype(stopped, xp.uint8))
        return labels, xp.astype(totals, xp.float64)

    stopped = none_stopped
    for _ in range(rounds):
        _, totals = assign(stopped)
        sizes = totals[..., :1]
        moved = xp.where(sizes > 0, totals[..., 1:] / xp.where(sizes > 0, sizes, 1.0), centres)
        stopped = xp.max((moved - centres) ** 2 * squared_scales, axis=(1, 2)) <= tolerance**2
        centres = moved
        if ops.settled(stopped):
            break
    labels, totals = assign(none_stopped)
    return Clusters(labels, centres, totals[..., 0])
