"""A sum of decision trees over 8-bit features, in a form that cannot make a kernel loop or overrun."""

import math

import numpy as np

from gpubin.backends.batch import Array, Batch, Layout

_MOST_LEAVES = 256


class Forest:
    """Trees are set end to end, each with its splits in preorder and its leaves from left to right.

    A pixel goes right when its feature is over the threshold. `left_leaves` counts the leaves under a
    split's left child, which fixes the tree's shape. A pixel whose leaves sum to over `sure` is surely ink.
    Raises ValueError if the arrays are no such forest.
    """

    def __init__(
        self,
        features: np.ndarray,
        thresholds: np.ndarray,
        left_leaves: np.ndarray,
        leaf_counts: np.ndarray,
        leaf_values: np.ndarray,
        feature_count: int,
        sure: float = math.inf,
    ) -> None:
        counts = _integers("leaf_counts", leaf_counts, np.size(leaf_counts), 1, _MOST_LEAVES)
        if not 1 <= feature_count <= 256 or len(counts) == 0:
            raise ValueError("a forest needs at least one tree, and from 1 to 256 features")
        splits = int(counts.sum()) - len(counts)
        left = _integers("left_leaves", left_leaves, splits, 1, _MOST_LEAVES - 1)
        first = _first_leaves(left, counts)
        columns = (
            _integers("features", features, splits, 0, feature_count - 1),
            _integers("thresholds", thresholds, splits, 0, 255),
        )
        self.feature_count = feature_count
        # The Split of kernels/learned/forest.h.
        self.splits = np.column_stack([*columns, first, first + left]).astype(np.uint8)
        self.leaf_counts = counts.astype(np.int32)
        values = np.asarray(leaf_values)
        scale = _fixed_point_scale(values, counts)
        self.leaves = np.round(values.astype(np.float64) * scale).astype(np.int32)
        self.sure = round(min(sure * scale, 2**31 - 1))

    def pixels_of(self, features: Array, wanted: Array) -> Batch:
        """The pixels as a page of one row, once it is sure that no split reads past their features."""
        if tuple(features.shape) != (self.feature_count, wanted.shape[0]):
            raise ValueError(
                f"the forest takes {self.feature_count} features, but got shape {tuple(features.shape)}"
            )
        return Batch(wanted, Layout(((1, wanted.shape[0]),)))


def _integers(name: str, values: np.ndarray, count: int, low: int, high: int) -> np.ndarray:
    values = np.asarray(values)
    if values.shape != (count,) or (count and values.dtype.kind not in "iu"):
        raise ValueError(
            f"a forest's {name} must be {count} integers, not {values.dtype} of shape {values.shape}"
        )
    if count and not low <= values.min() <= values.max() <= high:
        raise ValueError(f"a forest's {name} must be from {low} to {high}")
    return values.astype(np.int64)


def _first_leaves(left_leaves: np.ndarray, leaf_counts: np.ndarray) -> np.ndarray:
    """The leftmost leaf under each split. Walking the trees also proves their shape."""
    sizes, firsts = iter(left_leaves.tolist()), []
    for count in leaf_counts.tolist():
        pending = [(0, count)]
        while pending:
            first, end = pending.pop()
            if end - first > 1:
                middle = first + next(sizes)
                if middle >= end:
                    raise ValueError("a forest's left_leaves do not describe trees")
                firsts.append(first)
                pending += [(middle, end), (first, middle)]
    return np.array(firsts, np.int64)


def _fixed_point_scale(values: np.ndarray, leaf_counts: np.ndarray) -> float:
    """As fine as int32 allows. Integer sums are the same in any order."""
    if values.shape != (leaf_counts.sum(),) or values.dtype.kind != "f" or not np.all(np.abs(values) < 1e30):
        raise ValueError(f"a forest's leaf_values must be {leaf_counts.sum()} finite numbers")
    largest_sum = np.maximum.reduceat(np.abs(values), np.cumsum(leaf_counts) - leaf_counts).sum(
        dtype=np.float64
    )
    return float(2**30 / max(largest_sum, 1e-30))
