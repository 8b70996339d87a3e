"""The 8-bit features that `trees` classifies.

A model names its feature set, so a released set can never change. To improve one, add another beside it.
"""

from collections.abc import Mapping
from typing import Any

from gpubin.algorithms.learned.features.base import FeatureSet
from gpubin.algorithms.learned.features.multiscale import Multiscale
from gpubin.algorithms.learned.features.paper import EXTREMES, SCENARIOS, PaperFeatures
from gpubin.algorithms.learned.features.window_sums import LARGEST_WINDOW
from gpubin.models.file import ModelError

FEATURE_SETS = ("multiscale", *SCENARIOS)


def feature_set(settings: Mapping[str, Any]) -> FeatureSet:
    """The one that a model's settings name."""
    name, window, extremes = (settings.get(key) for key in ("features", "window", "extremes"))
    if name not in FEATURE_SETS:
        raise ModelError(f"its feature set, {name!r}, is not one that this gpubin has; upgrade gpubin")
    if name == "multiscale":
        return Multiscale()
    if type(window) is not int or window not in range(3, LARGEST_WINDOW + 1, 2) or extremes not in EXTREMES:
        raise ModelError(
            f"the trees model is damaged (its window is {window!r} and its extremes {extremes!r}); "
            "copy it or train it again"
        )
    return PaperFeatures(name, window, extremes)
