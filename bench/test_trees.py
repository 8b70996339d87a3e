"""The forest of `trees` beside LightGBM's own prediction."""

import numpy as np
import pytest
from real_pages import THREADS

import gpubin
from gpubin.algorithms.learned.features import feature_set
from gpubin.backends.cpu import CpuPrimitives
from gpubin.backends.forest import Forest
from gpubin.training.pages import LabelledPage


def test_forest(race, pages):
    """One model of the shipped size, fitted to the labels of `auto`. Each has the pixel layout that suits it."""
    pytest.importorskip("lightgbm")
    from gpubin.training.ensemble.boosting import Recipe, boost, trees_of
    from gpubin.training.ensemble.sampling import sample_page

    page = LabelledPage("a4", "bench", pages[0], gpubin.binarize(pages[0]))
    features = feature_set({"features": "multiscale"})
    [sample] = sample_page(page, features, 100_000, 0, np.random.default_rng(0))
    booster = boost(sample.features, sample.is_ink, Recipe(200, 63, 0.1), "cpu", seed=0)
    forest = Forest(**trees_of(booster), feature_count=len(features.names))
    rows, planes = sample.features.astype(np.float32), np.ascontiguousarray(sample.features.T)
    ops, wanted = CpuPrimitives(), np.ones(len(rows), np.uint8)
    calls = {
        "gpubin": lambda _: ops.forest(planes, forest, wanted),
        "Booster.predict": lambda _: booster.predict(rows, raw_score=True, num_threads=THREADS) > 0,
    }
    np.testing.assert_array_equal(*(call(None) for call in calls.values()))
    race("forest", calls)
