"""Growing trees with LightGBM, and turning them into the arrays of a Forest."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import lightgbm
import numpy as np

from gpubin.algorithms.learned.trees import forest_of
from gpubin.backends.choice import again_if_the_gpu_fails, choose
from gpubin.backends.threads import num_threads

Trees: TypeAlias = dict[str, np.ndarray]


@dataclass(frozen=True)
class Recipe:
    trees: int
    leaves: int
    learning_rate: float
    feature_share: float = 0.25  # offered to each tree
    leaf_pixels: int = 200  # the fewest in a leaf


def boost(
    features: np.ndarray,
    is_ink: np.ndarray,
    recipe: Recipe,
    learner: str,
    seed: int,
    after_tree: Callable[[int], None] = lambda grown: None,
) -> lightgbm.Booster:
    """`features` has one row per pixel."""
    parameters = {
        "objective": "binary",
        "device_type": learner,
        "num_leaves": recipe.leaves,
        "learning_rate": recipe.learning_rate,
        # Never so few features that a tree has nothing to compare.
        "feature_fraction": min(max(recipe.feature_share, 6 / features.shape[1]), 1),
        # A small patch of labels must still be enough to split.
        "min_data_in_leaf": min(recipe.leaf_pixels, len(is_ink) // 200 + 1),
        "lambda_l2": 10,
        "scale_pos_weight": 1.3,  # FM is best when a doubtful pixel goes to ink
        "use_missing": False,
        "seed": seed,
        "deterministic": learner == "cpu",
        "force_col_wise": True,
        "num_threads": num_threads(),
        "verbose": -1,
    }
    pixels = lightgbm.Dataset(features.astype(np.float32), is_ink)
    return lightgbm.train(
        parameters, pixels, recipe.trees, callbacks=[lambda state: after_tree(state.iteration + 1)]
    )


def trees_of(booster: lightgbm.Booster) -> Trees:
    splits: list[list[int]] = []
    values: list[float] = []

    def add(node: Mapping[str, Any]) -> int:
        """Returns how many leaves it added."""
        if "leaf_value" in node:
            values.append(node["leaf_value"])
            return 1
        split = [node["split_feature"], math.floor(min(node["threshold"], 255))]
        splits.append(split)
        split.append(add(node["left_child"]))
        return split[2] + add(node["right_child"])

    counts = [add(tree["tree_structure"]) for tree in booster.dump_model()["tree_info"]]
    features, thresholds, left_leaves = np.array(splits, np.uint8).reshape(-1, 3).T
    return {
        "features": features,
        "thresholds": thresholds,
        "left_leaves": left_leaves,
        "leaf_counts": np.array(counts, np.int16),
        "leaf_values": np.array(values, np.float32),
    }


@again_if_the_gpu_fails
def classify(trees: Trees, features: np.ndarray, log_odds: float = 0.0) -> np.ndarray:
    """Which pixels are ink. `features` has one row per pixel."""
    ops, forest = choose("auto", features), forest_of(trees, features.shape[1], log_odds)
    with ops.activate():
        planes, wanted = np.ascontiguousarray(features.T), np.ones(len(features), np.uint8)
        return np.asarray(ops.download(ops.forest(ops.upload(planes), forest, ops.upload(wanted))) == 2)


def reachable(log_odds: float, trees: Trees, features: np.ndarray) -> float:
    """Halved until half of the ink reaches it. A few small trees are never sure, and would erase the page."""
    ink = features[classify(trees, features)]
    while len(ink) and log_odds > 0.01:
        if classify(trees, ink, log_odds).mean() >= 0.5:
            return log_odds
        log_odds /= 2
    return 0.0


def voting(members: Sequence[Trees]) -> Trees:
    """One forest of all their trees, so that each member's vote is its log-odds."""
    return {name: np.concatenate([member[name] for member in members]) for name in members[0]}
