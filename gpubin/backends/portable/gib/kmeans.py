"""The steps of K-means that visit every pixel, for one page. Mirrors kernels/gib/kmeans.h."""

from collections.abc import Sequence

from gpubin.backends.batch import Array, namespace
from gpubin.backends.portable.arrays import look_up


def nearest_rank(features: Sequence[Array], ranks: Array, target: Array) -> Array:
    xp = namespace(ranks)
    a, b, c = (xp.astype(feature, xp.int64) for feature in features)
    excess = look_up(ranks[0, :], a) + look_up(ranks[1, :], b) + look_up(ranks[2, :], c) - target
    return xp.min(xp.abs(excess) << 24 | a << 16 | b << 8 | c)


def assign(features: Sequence[Array], boundaries: Array) -> tuple[Array, Array]:
    xp = namespace(boundaries)
    a, b, c = (xp.astype(feature, xp.float32) for feature in features)
    first, second = (w[0] + w[1] * a + w[2] * b + w[3] * c for w in xp.unstack(boundaries))
    labels = xp.where((second > first) & (second > 0), 2, xp.astype(first > 0, xp.uint8))
    members = [xp.astype(labels == cluster, xp.uint8) for cluster in range(3)]
    totals = [xp.sum(member * term, dtype=xp.int64) for member in members for term in (1, *features)]
    return labels, xp.reshape(xp.stack(totals), (3, 4))
