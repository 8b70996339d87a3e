"""Howe's steps against peers and plain loops, and the whole on a real page."""

import itertools

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data as samples
from skimage import feature, morphology
from support.pages import f_measure, strokes

import gpubin
from gpubin.algorithms.howe import howe
from gpubin.backends.batch import Batch
from gpubin.backends.choice import host_primitives
from gpubin.backends.grid_cut import minimum_cuts, scipy_cuts
from gpubin.demo import degraded_page
from gpubin.steps import canny


def test_thinning_is_one_round_of_scikit_images():
    mask = np.pad(np.random.default_rng(0).random((90, 110)) < 0.6, 1)
    got = canny.thinned(mask.shape, np.flatnonzero(mask))
    np.testing.assert_array_equal(got, morphology.thin(mask, max_num_iter=1))


@pytest.mark.parametrize("high", [0.25, 0.5])
def test_edges_are_close_to_scikit_images(high):
    """Its derivative is Sobel's, so the σ here are matched by their total variance."""
    page, sigma = samples.camera().astype(float), np.sqrt(2 * 1.5**2 - 0.4)
    smooth = ndimage.gaussian_filter(page, sigma)
    steepest = np.hypot(ndimage.sobel(smooth, 0), ndimage.sobel(smooth, 1)).max()
    edges = feature.canny(page, sigma, 0.1 * steepest, high * steepest, mode="nearest")
    expected, got = morphology.thin(edges, max_num_iter=1), canny.find_ridges(page, 1.5, 0.1).edges(high)
    assert np.sum(got ^ expected) < 0.08 * np.sum(expected)


@pytest.mark.parametrize("sigma", [0.2, 0.6, 2.5])
@pytest.mark.parametrize("height", [2, 97, 98, 99, 331])
def test_ridges_found_in_bands_are_those_of_the_whole_page(monkeypatch, sigma, height):
    page = np.random.default_rng(height).integers(0, 256, (height, 40), np.uint8)
    gpubin.set_num_threads(3)
    got = canny.find_ridges(page, sigma, 0.1)
    monkeypatch.setattr(canny, "_BAND_ROWS", height)
    np.testing.assert_equal(got, canny.find_ridges(page, sigma, 0.1))
    assert got.places.size or height == 2


@pytest.mark.parametrize("shape", [(1, 1), (1, 20), (20, 1), (9, 8), (9, 9), (12, 37)])
def test_corners_are_dropped_from_packed_rows_as_from_pixels(shape):
    ink = np.random.default_rng(0).random(shape) < 0.6
    expected = ink.copy()
    for y, x in itertools.product(range(1, shape[0]), range(1, shape[1])):
        expected[y, x] = ink[y, x] and (ink[y - 1, x] or ink[y, x - 1])
    got = howe.without_corners(np.packbits(ink, axis=1))
    np.testing.assert_array_equal(got, np.packbits(expected, axis=1))


def test_the_cuts_of_a_scan_are_scipys():
    scan, costs = degraded_page(300, 400, seed=2)[0][40:190, 60:140], howe.COSTS[::4]
    [outliers] = howe.bright_outliers(Batch.of([scan]), host_primitives())
    grid = howe.grid_of(scan, howe.gains_of_ink(scan, outliers), canny.find_ridges(scan, 0.6, 0.1).edges(0.4))
    cuts = list(minimum_cuts(grid, costs))
    np.testing.assert_array_equal(cuts, list(scipy_cuts(grid, costs)))
    assert np.any(cuts[0] != cuts[-1])


def test_the_gain_is_twice_the_divergence_of_forward_differences():
    page = strokes((20, 30))
    down, across = np.diff(page.astype(float), axis=0)[:, :-1], np.diff(page.astype(float), axis=1)[:-1]
    divergence = np.gradient(down, axis=0) + np.gradient(across, axis=1)
    gains = howe.gains_of_ink(page, np.zeros(page.shape, bool))
    np.testing.assert_array_equal(gains[1:-2, 1:-2], 2 * divergence[1:-1, 1:-1])


def test_outliers_are_two_deviations_over_the_local_mean():
    def local_mean(values):
        weights = ndimage.gaussian_filter(np.ones(values.shape), 20, mode="constant", truncate=3)
        return ndimage.gaussian_filter(values, 20, mode="constant", truncate=3) / weights

    page = np.random.default_rng(0).normal(180, 6, (150, 170)).astype(np.uint8)
    excess = page - local_mean(page.astype(float))
    expected = excess > 2 * np.sqrt(local_mean(excess**2))
    [got] = howe.bright_outliers(Batch.of([page]), host_primitives())
    assert np.sum(got ^ expected) < 0.02 * np.sum(expected)


def test_the_valley_is_the_best_of_all_triples():
    for changes in np.random.default_rng(0).integers(0, 1000, (10, 32)):
        places = np.arange(33)[:, None] - (np.arange(32) + 0.5)
        curve = (np.exp(-(places**2) / 2) * (abs(places) < 3)) @ changes
        _, valley, _ = max(itertools.combinations(range(33), 3), key=lambda at: curve[list(at)] @ [1, -2, 1])
        assert howe.deepest_valley(changes) == valley


@pytest.mark.parametrize("seed", [0, 1])
def test_tuning_picks_among_the_results_for_given_parameters(seed):
    scan = degraded_page(300, 400, seed=seed)[0][60:150, 60:200]
    tuned = []
    for high in (0.25, 0.375, 0.5):
        cuts = [gpubin.binarize(scan, "howe", c=c, t_high=high) for c in howe.COSTS]
        tuned.append(
            cuts[howe.deepest_valley(np.array([np.sum(a != b) for a, b in itertools.pairwise(cuts)]))]
        )
    assert np.any(tuned[0] != tuned[2])
    expected = min(tuned[2], tuned[0], key=lambda result: np.sum(result != tuned[1]))
    np.testing.assert_array_equal(gpubin.binarize(scan, "howe"), expected)


def test_a_wide_stroke_is_filled_to_its_edges():
    page = np.full((70, 90), 200.0)
    page[15:55, 20:70] = 60
    scan = ndimage.gaussian_filter(page, 0.7) + np.random.default_rng(0).normal(0, 2, page.shape)
    assert f_measure(gpubin.binarize(scan.astype(np.uint8), "howe"), page > 100) > 97


def test_on_a_stained_page_it_beats_the_thresholds(data):
    scan, truth = (
        np.asarray(Image.open(data / "dibco2009" / part / "H03.png").convert("L"))
        for part in ("images", "truth")
    )
    scores = {
        method: f_measure(gpubin.binarize(scan, method), truth) for method in ("howe", "otsu", "sauvola")
    }
    assert scores.pop("howe") > 4 + max(scores.values())
