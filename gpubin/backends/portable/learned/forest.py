"""Forest inference. Mirrors kernels/learned/forest.cu."""

import numpy as np

from gpubin.backends.batch import Array, device_of, join, namespace
from gpubin.backends.forest import Forest
from gpubin.backends.portable.arrays import look_up

_WALKS_AT_ONCE = 1 << 18


def forest_labels(features: Array, forest: Forest, wanted: Array) -> Array:
    xp, device, pixels = namespace(features), device_of(features), wanted.shape[0]
    [chosen] = xp.nonzero(wanted)

    def upload(values: np.ndarray) -> Array:
        return xp.asarray(values.astype(np.int64), device=device)

    # A walk that has ended still reads a split, so a spare one follows the last.
    feature, threshold, _, middle = map(upload, np.pad(forest.splits, ((0, 1), (0, 0))).T)
    counts = forest.leaf_counts[:, None]
    first_leaves = np.cumsum(counts, axis=0) - counts
    roots, leaves, flat = (
        upload(first_leaves - np.arange(len(counts))[:, None]),
        upload(forest.leaves),
        join([features]),
    )

    def labels(places: Array) -> Array:
        """Walks all the trees at once, for each of these pixels."""
        split, first, end = roots + 0 * places, 0 * roots, upload(counts)
        while xp.any(walking := end - first > 1):
            is_over = xp.astype(look_up(flat, look_up(feature, split) * pixels + places), xp.int64) > look_up(
                threshold, split
            )
            right, left, boundary = walking & is_over, walking & ~is_over, look_up(middle, split)
            split = split + xp.where(right, boundary - first, xp.astype(left, xp.int64))
            first, end = xp.where(right, boundary, first), xp.where(left, boundary, end)
        sums = xp.sum(look_up(leaves, upload(first_leaves) + first + 0 * places), axis=0)
        return xp.astype(sums > 0, xp.uint8) + xp.astype(sums > forest.sure, xp.uint8)

    count, step = chosen.shape[0], max(1, _WALKS_AT_ONCE // len(counts))
    found = [labels(chosen[start : min(start + step, count)]) for start in range(0, count, step)]
    is_wanted = xp.astype(wanted != 0, xp.int64)
    return xp.take(xp.concat([xp.zeros_like(wanted[:1]), *found]), xp.cumulative_sum(is_wanted) * is_wanted)
