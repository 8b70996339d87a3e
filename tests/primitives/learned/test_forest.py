"""Forest inference, against LightGBM."""

import numpy as np
import pytest
from support.pages import puzzle

import gpubin
from gpubin.training.ensemble import boosting
from gpubin.training.ensemble.boosting import Recipe


@pytest.mark.parametrize("leaves", [2, 63, 256])
def test_the_forest_gives_lightgbms_labels(leaves):
    gpubin.set_num_threads(1)  # more only slow so small a problem
    booster = boosting.boost(*puzzle(), Recipe(30, leaves, 0.3, leaf_pixels=2), "cpu", seed=0)
    unseen, _ = puzzle(seed=1)
    expected = booster.predict(unseen) > 0.5
    assert 0 < expected.mean() < 1
    np.testing.assert_array_equal(boosting.classify(boosting.trees_of(booster), unseen), expected)
