"""Su, Gatos, the grid methods and the rest of docs/methods.md, against brute force."""

import functools

import numpy as np
import pytest
from support import local_references
from support.pages import strokes

import gpubin
from gpubin.demo import degraded_page

PAGE = np.ascontiguousarray(degraded_page(300, 400, seed=2)[0][100:151, 120:198])
CASES = {
    "su": {"window": 9},
    "isauvola": {"window": 15},
    "wan": {"window": 15},
    "singh": {"window": 15},
    "wellner": {"window": 10},
    "gatos": {"window": 15, "background": 7},
    "xdog": {},
    "feng": {"window": 11},
    "adotsu": {"window": 21},
    "bataineh": {},
}


@functools.cache
def expected(method):
    return getattr(local_references, method)(PAGE, **CASES[method])


@pytest.mark.parametrize("method", CASES)
def test_against_brute_force(target, method):
    assert 0.01 < expected(method).mean() < 0.6
    ink = target.binarize(PAGE, method, **CASES[method]) == 0
    assert np.sum(ink != expected(method)) <= 2  # ties


@pytest.mark.parametrize(("ink", "stain"), [(0.2, 0.02), (0.15, 0.1), (0.03, 0.2)])
def test_bataineh_with_each_size_of_tile(ink, stain):
    rng, shape = np.random.default_rng(0), (203, 251)
    page = rng.choice([10, 90, 220], shape, p=[ink, stain, 1 - ink - stain]) + rng.integers(0, 30, shape)
    page = page.astype(np.uint8)
    np.testing.assert_array_equal(gpubin.binarize(page, "bataineh") == 0, local_references.bataineh(page))


def test_isauvola_drops_a_soft_stain_that_sauvola_keeps():
    page = np.full((60, 120), 220.0)
    page[20:40, 10:14] = 30
    y, x = np.ogrid[:60, :120]
    page = (page - 110 * np.exp(-((y - 30) ** 2 + (x - 80) ** 2) / 200)).astype(np.uint8)
    assert gpubin.binarize(page, "sauvola")[30, [12, 80]].tolist() == [0, 0]
    assert gpubin.binarize(page, "isauvola")[30, [12, 80]].tolist() == [0, 255]


def test_su_fits_its_window_to_the_strokes():
    page = np.where(np.arange(300) % 75 < 21, 40, 210).astype(np.uint8) * np.ones((90, 1), np.uint8)
    assert np.all(gpubin.binarize(page, "su")[:, 75:96] == 0)
    assert gpubin.binarize(page, "su", window=9)[45, 85] == 255


@pytest.mark.parametrize("method", CASES)
def test_threads_do_not_change_the_result(method):
    page = strokes((803, 509))
    gpubin.set_num_threads(1)
    alone = gpubin.binarize(page, method, backend="cpu")
    gpubin.set_num_threads(3)
    np.testing.assert_array_equal(gpubin.binarize(page, method, backend="cpu"), alone)
