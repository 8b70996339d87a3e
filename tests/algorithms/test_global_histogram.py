"""The histogram criteria against scikit-image, and against their formulas taken a level at a time."""

import numpy as np
import pytest
from skimage import data, filters
from support.pages import noise, strokes

import gpubin
import gpubin.algorithms.thresholds.global_histogram

PAGES = [data.page()[::2, ::2], data.text()[::2, ::2], strokes((60, 70)), noise((3, 5))]


def best_level(page, score):
    """`score` takes each class's pixels."""
    levels = np.unique(page)[:-1]
    return levels[np.argmax([round(score(page[page <= t], page[page > t]), 11) for t in levels])]


def shares(pixels):
    return np.unique(pixels, return_counts=True)[1] / pixels.size


def minimum_error(*classes):
    weights = np.array([pixels.size for pixels in classes]) / sum(pixels.size for pixels in classes)
    deviations = np.sqrt([pixels.var() + 1 / 12 for pixels in classes])
    return -(1 + 2 * weights @ np.log(deviations) - 2 * weights @ np.log(weights))


def shannon(*classes):
    return -sum(shares(pixels) @ np.log(shares(pixels)) for pixels in classes)


def joint_tsallis(q):
    def score(*classes):
        a, b = ((1 - np.sum(shares(pixels) ** q)) / (q - 1) for pixels in classes)
        return a + b + (1 - q) * a * b

    return score


CASES = {
    "isodata": ({}, filters.threshold_isodata),
    "kittler": ({}, lambda page: best_level(page, minimum_error)),
    "kapur": ({}, lambda page: best_level(page, shannon)),
    "tsallis": ({}, lambda page: best_level(page, joint_tsallis(0.8))),
    "tsallis 0.1": ({"q": 0.1}, lambda page: best_level(page, joint_tsallis(0.1))),
    "tsallis 3": ({"q": 3}, lambda page: best_level(page, joint_tsallis(3))),
}
METHODS = ["isodata", "kittler", "kapur", "tsallis"]


@pytest.mark.parametrize("case", CASES)
def test_the_level_is_the_definitions(target, case):
    options, level_of = CASES[case]
    for got, page in zip(target.binarize_batch(PAGES, case.split()[0], **options), PAGES, strict=True):
        np.testing.assert_array_equal(got == 0, page <= level_of(page))


@pytest.mark.parametrize("method", METHODS)
def test_deep_pages_are_cut_by_their_high_byte(method):
    deep = strokes((60, 70), np.uint16)
    high_bytes = (deep >> 8).astype(np.uint8)
    np.testing.assert_array_equal(gpubin.binarize(deep, method), gpubin.binarize(high_bytes, method))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("greys", "expected"), [([127], [0]), ([128], [255]), ([254, 255], [0, 255])])
def test_one_grey_is_cut_at_mid_grey_and_two_are_parted(method, greys, expected):
    assert gpubin.binarize(np.array([greys], np.uint8), method).tolist() == [expected]
