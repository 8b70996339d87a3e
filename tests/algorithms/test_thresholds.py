"""Threshold methods: right by a brute force and by peers, and the same bits everywhere."""

import itertools

import cv2
import numpy as np
import pytest
from hypothesis import given
from skimage.filters import threshold_otsu, threshold_sauvola
from support import brute_force
from support.pages import DEPTHS, f_measure, noise, odd_windows, real_pages, small_pages, strokes
from support.targets import plain_loops

import gpubin

LOCAL = "niblack sauvola wolf nick phansalkar bradley white mean midrange bernsen gaussian".split()  # noqa: SIM905
TIE = 1e-3  # grey levels


def assert_matches_brute_force(page, method, window):
    ink = gpubin.binarize(page, method, window=window, backend="cpu") == 0
    margin = brute_force.threshold(page, method, window) - page / (np.iinfo(page.dtype).max / 255)
    assert np.all((ink == (margin >= 0)) | (abs(margin) < TIE))


@pytest.mark.parametrize("method", LOCAL)
@given(page=small_pages(longest=16), window=odd_windows)
def test_small_pages_match_brute_force(method, page, window):
    assert_matches_brute_force(page, method, window)


@pytest.mark.parametrize("window", [3, 75, 1001])
@pytest.mark.parametrize("method", LOCAL)
def test_a_long_page_matches_brute_force(method, window):
    assert_matches_brute_force(noise((3, 560)), method, window)


@pytest.mark.parametrize("dtype", DEPTHS)
@pytest.mark.parametrize("window", [3, 15, 75, 301, 1001])
def test_every_backend_gives_the_same_bits_in_a_mixed_batch(target, window, dtype):
    shapes = [(45, 150), (1, 1), (1, 70), (35, 1), (3, 530), (330, 3)]
    pages = [make(shape, dtype) for make, shape in zip([strokes, noise] * 3, shapes, strict=True)]
    for method in LOCAL:
        if method == "gaussian" and target.name == "portable-strict" and window > 75:
            pages = pages[:2]  # its overhead is for each tap of each page
        expected = [gpubin.binarize(page, method, window=window, backend="cpu") for page in pages]
        for got, alone in zip(target.binarize_batch(pages, method, window=window), expected, strict=True):
            np.testing.assert_array_equal(got, alone, strict=True, err_msg=method)


@pytest.mark.parametrize(
    ("method", "options"), [("sauvola", {"window": 501}), ("bernsen", {"sigma": 1.5}), ("bradley", {})]
)
def test_backends_agree_on_a_page_of_many_tiles(target, method, options):
    page = strokes((370, 400))
    expected = gpubin.binarize(page, method, backend="portable", **options)
    np.testing.assert_array_equal(target.binarize(page, method, **options), expected)


@pytest.mark.parametrize("method", [*LOCAL, "otsu"])
def test_the_number_of_threads_changes_nothing(method):
    pages = [strokes((1100, 900)), strokes((300, 500)), strokes((2, 300_000)), strokes((700, 410), np.uint16)]
    expected = gpubin.binarize_batch(pages, method, backend="portable")
    for threads in (1, 2, 7):
        gpubin.set_num_threads(threads)
        assert all(map(np.array_equal, gpubin.binarize_batch(pages, method, backend="cpu"), expected))


def assert_plain_loops_agree(page, method, **options):
    got = gpubin.binarize(page, method, backend="cpu", **options)
    with plain_loops():
        expected = gpubin.binarize(page, method, backend="cpu", **options)
    assert np.array_equal(got, expected), (method, options)


@pytest.mark.parametrize("dtype", DEPTHS)
@pytest.mark.parametrize("window", [3, 41, 361, 363])
def test_the_vector_loops_shortcut_changes_no_pixel(window, dtype):
    """Flat areas, extremes and odd parameters put many pixels within rounding of their thresholds."""
    rng, white, values = np.random.default_rng(window), np.iinfo(dtype).max, noise((380, 390), dtype)
    specks = values // (white - white // 50)
    pages = [values, values // (white // 2 + 1) * white, white - 1 + specks, specks]
    for page, method in itertools.product(pages, ("niblack", "sauvola", "wolf", "nick")):
        for k in (0, 1e-4, rng.uniform(-1, 1), 30, 100):
            assert_plain_loops_agree(page, method, window=window, k=k)


@pytest.mark.parametrize("dtype", DEPTHS)
def test_the_shortcut_to_phansalkars_exponential_changes_no_pixel(dtype):
    page = (noise((100, 1500), dtype) * np.linspace(0, 1, 1500) ** 2).astype(dtype)
    for p, q, k in itertools.product((-0.5, 0.7, 3, 100), (0, 1, 10, 300, 1e5), (0, 0.25)):
        assert_plain_loops_agree(page, "phansalkar", window=15, k=k, p=p, q=q)


@pytest.mark.parametrize(
    ("dtype", "shape", "window"),
    [
        *((np.uint16, (window + 40, window + 40), window) for window in (181, 183, 255, 257, 1447, 1449)),
        (np.uint8, (2910, 2910), 2901),
        (np.uint8, (5, 40_000), 32767),
        (np.uint8, (40_000, 5), 32769),
    ],
)
def test_the_vector_loops_largest_sums_do_not_wrap(dtype, shape, window):
    """Black is the farthest from mid-grey. The rare brighter pixels leave the others a hair under the mean."""
    page = (noise(shape) == 0).astype(dtype)
    page[-3:] = np.iinfo(dtype).max
    assert_plain_loops_agree(page, "niblack", window=window, k=-0.03)
    assert_plain_loops_agree(page, "mean", window=window, offset=0.03)


def test_a_pixel_at_its_threshold_is_ink(target):
    page = np.array([[90, 100, 110]], np.uint8)
    assert target.binarize(page, "mean", window=5, offset=0).tolist() == [[0, 0, 255]]
    assert target.binarize(page, "midrange", window=5, offset=0).tolist() == [[0, 0, 255]]
    assert target.binarize(page, "niblack", window=5, k=0).tolist() == [[0, 0, 255]]
    assert target.binarize(page, "fixed", threshold=100).tolist() == [[0, 0, 255]]


def test_bradleys_window_is_an_eighth_of_each_pages_width():
    pages = [strokes((50, 200)), strokes((50, 330))]
    expected = [gpubin.binarize(page, "bradley", window=w) for page, w in zip(pages, (25, 41), strict=True)]
    assert all(map(np.array_equal, gpubin.binarize_batch(pages, "bradley"), expected))


def test_bernsen_with_a_gaussian_window():
    page = strokes((30, 40))
    guide = np.round(brute_force.blur(page, 1.5, 6))
    low, high = (brute_force.over_windows(guide, 9, extreme) for extreme in (np.min, np.max))
    expected = page <= np.where(high - low < 25, 127.5, (low + high) / 2)
    np.testing.assert_array_equal(gpubin.binarize(page, "bernsen", window=9, sigma=1.5) == 0, expected)


@given(page=small_pages().filter(lambda page: page.min() < page.max()))
def test_otsu_is_scikit_images(page):
    np.testing.assert_array_equal(gpubin.binarize(page, "otsu") == 0, page <= threshold_otsu(page))


def test_away_from_the_edge_sauvola_is_scikit_images_and_gaussian_is_opencvs():
    page, inside = strokes((200, 260)), np.s_[15:-15, 15:-15]
    peers = {
        "sauvola": threshold_sauvola(page, 31, r=128),
        "gaussian": cv2.GaussianBlur(page.astype(np.float64), (31, 31), 0) - 20,
    }
    for method, threshold in peers.items():
        agree = (gpubin.binarize(page, method, window=31) == 0) == (page <= threshold)
        assert np.all((agree | (abs(page - threshold) < TIE))[inside])


@pytest.mark.parametrize(
    ("collection", "otsu", "sauvola"),
    [("dibco2009", 78.60, 84.57), ("dibco2016", 86.59, 83.06), ("dibco2018", 51.45, 62.81)],
)
def test_real_pages_score_what_the_peers_score(data, collection, otsu, sauvola):
    pairs = list(real_pages(data / collection))
    for method, expected in (("otsu", otsu), ("sauvola", sauvola)):
        scores = [f_measure(gpubin.binarize(scan, method), truth) for scan, truth in pairs]
        assert np.mean(scores) == pytest.approx(expected, abs=0.01)
