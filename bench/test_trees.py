"""The forest of `trees` beside LightGBM's own prediction."""

import numpy as np
import pytest
from conftest import THREADS

from gpubin.algorithms.learned.features import feature_set
from gpubin.backends.cpu import CpuPrimitives
from gpubin.backends.forest import Forest
from gpubin.training.pages import LabelledPage


@pytest.fixture(scope="module")
def predictors(a4_pair):
    """Of one model of the shipped size, each with the pixels in the layout that suits it."""
    pytest.importorskip("lightgbm")
    from gpubin.training.ensemble.boosting import Recipe, boost, trees_of
    from gpubin.training.ensemble.sampling import sample_page

    page, features = LabelledPage("a4", "bench", *a4_pair), feature_set({"features": "multiscale"})
    [sample] = sample_page(page, features, 100_000, 0, np.random.default_rng(0))
    booster = boost(sample.features, sample.is_ink, Recipe(200, 63, 0.1), "cpu", seed=0)
    forest = Forest(**trees_of(booster), feature_count=len(features.names))
    rows, planes = sample.features.astype(np.float32), np.ascontiguousarray(sample.features.T)
    ops, wanted = CpuPrimitives(), np.ones(len(rows), np.uint8)
    calls = {
        "gpubin": lambda: ops.forest(planes, forest, wanted),
        "Booster.predict": lambda: booster.predict(rows, raw_score=True, num_threads=THREADS) > 0,
    }
    np.testing.assert_array_equal(*(call() for call in calls.values()))
    return calls, len(rows)


@pytest.mark.parametrize("entrant", ["gpubin", "Booster.predict"])
def test_forest(race, predictors, entrant):
    calls, pixels = predictors
    race("forest", entrant, calls[entrant], pixels)
