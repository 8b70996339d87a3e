"""The hybrid against its description, put together from the public methods."""

import numpy as np
from skimage import data, filters
from support.pages import noise, strokes

import gpubin
import gpubin.algorithms.contest.hybrid
from gpubin.models.file import Model, shipped_model


def described(page, **mlp_options):
    is_dark = page <= filters.threshold_otsu(page)
    ballots = [gpubin.binarize(page, voter) for voter in ("niblack", "sauvola", "nick", "su")]
    voted_ink = np.median([*ballots, gpubin.binarize(page, "mlp", **mlp_options)], axis=0) == 0
    return (page < page[is_dark].mean()) | (voted_ink & (page <= page[~is_dark].mean()))


def test_only_pixels_between_the_class_means_are_voted_on(target):
    pages = [data.page()[:100, :200], noise((30, 40)), strokes((40, 50), np.uint16)]
    for got, page in zip(target.binarize_batch(pages, "hybrid"), pages, strict=True):
        np.testing.assert_array_equal(got == 0, described(page))


def test_a_given_model_votes():
    page, shipped = data.page(), shipped_model("mlp")
    negated = {name: -shipped.arrays[name] for name in ("output.weight", "output.bias")}
    contrary = Model("mlp", shipped.settings, {**shipped.arrays, **negated})
    expected = described(page, model=contrary)
    assert np.any(expected != described(page))
    np.testing.assert_array_equal(gpubin.binarize(page, "hybrid", model=contrary) == 0, expected)


def test_wide_ink_of_one_grey_stays_solid():
    page = np.pad(np.full((120, 120), 60, np.uint8), 30, constant_values=220)
    np.testing.assert_array_equal(gpubin.binarize(page, "hybrid") == 0, page == 60)
