"""Gradient-boosted decision trees, which classify each pixel from features of its neighbourhood.

A model's settings are `features` and `hysteresis`, and for a scenario `window` and `extremes`. Trees are set end to
end, with splits in preorder and leaves from left to right. A split has its `features` index, its `thresholds` value
and the count of its `left_leaves`; a tree has its `leaf_counts`; `leaf_values` are log-odds of ink. A pixel goes
right when its feature is over the threshold, and is ink when its leaves sum to over 0.
"""

import functools
import math
from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np

from gpubin.algorithms.learned.features import feature_set
from gpubin.algorithms.learned.features.base import FeatureSet
from gpubin.backends.batch import Batch, join
from gpubin.backends.forest import Forest
from gpubin.backends.primitives import Primitives
from gpubin.models.file import Model, ModelError, shipped_model
from gpubin.registry.methods import method
from gpubin.registry.parameters import ModelOf

_ARRAYS = ("features", "thresholds", "left_leaves", "leaf_counts", "leaf_values")
_STRONG_SHARE = 0.1


class Ensemble(NamedTuple):
    features: FeatureSet
    forest: Forest
    has_hysteresis: bool


def forest_of(arrays: Mapping[str, np.ndarray], feature_count: int, sure: float = math.inf) -> Forest:
    if missing := [name for name in _ARRAYS if name not in arrays]:
        raise ValueError(f"it has no {missing[0]}")
    return Forest(**{name: arrays[name] for name in _ARRAYS}, feature_count=feature_count, sure=sure)


@functools.lru_cache(maxsize=8)
def ensemble_of(model: Model) -> Ensemble:
    features, sure = feature_set(model.settings), model.settings.get("hysteresis", 0)
    try:
        if not isinstance(sure, int | float) or not 0 <= sure <= 1e9:
            raise ValueError(f"its hysteresis is {sure!r}")
        return Ensemble(features, forest_of(model.arrays, len(features.names), sure), sure > 0)
    except ValueError as error:
        raise ModelError(f"the trees model is damaged ({error}); copy it or train it again") from error


@method(
    "N. Tarbă, C.-A. Boiangiu, M.-L. Voncilă, State-of-the-art document image binarization using a decision "
    "tree ensemble trained on classic local binarization algorithms and image statistics, "
    "Applied Sciences 15(15), 2025"
)
def trees(
    pages: Batch,
    ops: Primitives,
    *,
    model: Annotated[
        Model | None,
        ModelOf("a model from `gpubin train trees`; by default the shipped one", "trees", ensemble_of),
    ] = None,
) -> Batch:
    """Boosted decision trees on each pixel's darkness and sharpness at several scales."""
    ensemble = ensemble_of(model or shipped_model("trees"))
    strips = ensemble.features.in_strips(pages, ops)
    labels = pages.like(
        2 - join([ops.forest(features, ensemble.forest, wanted) for features, wanted in strips])
    )
    ink = ops.threshold_global(labels, 1)
    # Hysteresis thresholding: specks and bleed-through are weak throughout, but a faint stroke has some strong ink.
    return ops.filter_components(ink, labels, 0, _STRONG_SHARE, 0.0) if ensemble.has_hysteresis else ink
