"""The `trees` method and its features."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, stats
from support.pages import f_measure, noise, strokes

import gpubin
from gpubin.algorithms.learned.features import feature_set
from gpubin.algorithms.learned.features.arithmetic import difference
from gpubin.backends.batch import Batch
from gpubin.backends.cpu import CpuPrimitives
from gpubin.models.file import Model, ModelError, shipped_model

MULTISCALE = {"features": "multiscale"}
PAPER = {"features": "scenario4", "window": 7, "extremes": "exact"}
LEHMER = PAPER | {"extremes": "lehmer"}


def computed(settings, *pages, strip_pixels=None):
    features = feature_set(settings)
    features.strip_pixels = strip_pixels or features.strip_pixels
    planes, wanted = zip(
        *((p.copy(), w) for p, w in features.in_strips(Batch.of(pages), CpuPrimitives())), strict=True
    )
    return dict(zip(features.names, np.hstack(planes), strict=True)) | {"wanted": np.hstack(wanted)}


def stumps(settings, threshold=128):
    """Ink where most features are over the threshold, so that every one of them counts."""
    count = len(feature_set(settings).names)
    arrays = {
        "features": np.arange(count),
        "thresholds": np.full(count, threshold),
        "left_leaves": np.ones(count, int),
        "leaf_counts": np.full(count, 2),
        "leaf_values": np.tile([-1.0, 1.5], count),
    }
    return Model("trees", settings, arrays)


def test_the_scenarios_have_the_papers_counts_of_features():
    counts = [len(feature_set(PAPER | {"features": f"scenario{n}"}).names) for n in (1, 2, 3, 4)]
    assert counts == [11, 15, 24, 29]


def test_the_papers_features_against_a_loop_over_windows():
    page = strokes((14, 19))
    windows = [
        page[max(y - 3, 0) : y + 4, max(x - 3, 0) : x + 4].ravel() / 1 for y, x in np.ndindex(page.shape)
    ]

    def described(values):
        skewness, kurtosis = stats.skew(values), stats.kurtosis(values, fisher=False)
        return {
            "deviation": 2 * values.std(),
            "skewness": 128 + 127 * skewness / (abs(skewness) + 2),
            "kurtosis": 255 / kurtosis,
            "bimodality": 255 * (skewness**2 + 1) / kurtosis,
            "min": values.min(),
            "max": values.max(),
        }

    def thresholds(values):
        m, s, middle = values.mean(), values.std(), (values.min() + values.max()) / 2
        return {
            "mean": m,
            "white": m / 1.25,
            "bernsen": middle if np.ptp(values) >= 25 else 127.5,
            "midrange": middle,
            "niblack": m - 0.2 * s,
            "sauvola": m * (1 + 0.5 * (s / 128 - 1)),
            "wolf": 0.5 * m + 0.5 * page.min() + 0.5 * s / largest_deviation * (m - page.min()),
            "phansalkar": m * (1 + 3 * np.exp(-10 * m / 255) + 0.25 * (s / 128 - 1)),
            "nick": m - 0.2 * np.sqrt((np.sum(values**2) - m**2) / values.size),
        }

    largest_deviation, greys = max(window.std() for window in windows), page.ravel() / 1
    of_page = {f"page_{name}": value for name, value in (described(greys) | {"mean": greys.mean()}).items()}
    bins = np.histogram(greys, 5, (0, 256))[0] * 255 / page.size
    of_page |= {f"page_bin_{number}": value for number, value in enumerate(bins, 1)}
    blurs = [
        ndimage.gaussian_filter(p, 1.4, mode="constant", radius=3) for p in (page / 1, np.ones(page.shape))
    ]
    rows = []
    for grey, window, blur in zip(greys, windows, (blurs[0] / blurs[1]).ravel(), strict=True):
        margins = {name: 128 + grey - t for name, t in (thresholds(window) | {"gaussian": blur}).items()}
        rows.append({"grey": grey, "wanted": 1} | described(window) | margins | of_page)
    for name, values in computed(PAPER, page).items():
        np.testing.assert_allclose(
            values, np.clip([row[name] for row in rows], 0, 255), atol=1.01, err_msg=name
        )


def test_kurtosis_survives_bright_flat_paper():
    page = 254 + (noise((40, 40)) > 200).astype(np.uint8)
    got = computed(PAPER | {"window": 81}, page)["kurtosis"]
    np.testing.assert_allclose(got, 255 / stats.kurtosis(page.ravel() / 1, fisher=False), atol=1)


def test_lehmer_extremes_are_lehmer_means():
    page = noise((7, 7))
    x, centre = page + 1.0, {name: values[24] for name, values in computed(LEHMER, page).items()}
    assert centre["max"] == round(np.sum(x**24) / np.sum(x**23) - 1) < page.max()
    assert centre["min"] == round(np.sum(x**-24) / np.sum(x**-25) - 1)


def test_difference_saturates():
    first, second = np.indices((256, 256), np.uint8).reshape(2, -1)
    expected = 128 + np.clip(first.astype(int) - second, -127, 127)
    np.testing.assert_array_equal(difference(first, second), expected)


@pytest.mark.parametrize("settings", [MULTISCALE, PAPER])
def test_strips_and_neighbours_change_no_feature(settings):
    tall = ndimage.zoom(noise((70, 4)), 10, order=1) // 2 + strokes((700, 40)) // 2
    pages = [strokes((20, 30)), noise((3, 5)), tall, noise((1, 1)), strokes((9, 700), seed=1)]
    together, alone = computed(settings, *pages, strip_pixels=2000), [computed(settings, p) for p in pages]
    for name, values in together.items():
        np.testing.assert_array_equal(values, np.hstack([page[name] for page in alone]), err_msg=name)


@pytest.mark.parametrize(
    ("settings", "digest"), [(MULTISCALE, "ba76719f6cd1e4f4"), (LEHMER, "8cacb8b5556c30c6")]
)
def test_a_released_feature_set_never_changes(settings, digest):
    """Users' models would silently go wrong. Add a set with a new name, and leave these digests alone."""
    y, x = np.indices((230, 260))
    page = 220 - y // 4 - (x * y * 7919 + x * x) % 13 - 110 * ((x * x // 90 + y) % 37 < 5) - 30 * (x > 140)
    planes = np.stack(list(computed(settings, page.astype(np.uint8)).values()))
    assert hashlib.sha256(planes).hexdigest()[:16] == digest


def test_the_papers_features_run_on_every_backend(target):
    pages, model = [strokes((30, 40)), noise((1, 9)), np.full((3, 3), 255, np.uint8)], stumps(LEHMER)
    expected = [gpubin.binarize(page, "trees", model=model, backend="cpu") for page in pages]
    assert 0.05 < np.mean(expected[0] == 0) < 0.95
    for got, page in zip(target.binarize_batch(pages, "trees", model=model), expected, strict=True):
        np.testing.assert_array_equal(got, page)


def test_hysteresis_keeps_components_with_a_tenth_of_sure_ink():
    page = np.full((7, 24), 200, np.uint8)
    page[1::2, 2:22] = 90
    page[1, 2:5] = page[3, 2] = 10
    arrays = {"features": [0, 0], "thresholds": [100, 50], "left_leaves": [2, 1], "leaf_counts": [3]}
    model = Model("trees", PAPER | {"hysteresis": 2}, arrays | {"leaf_values": [3.0, 1.0, -1.0]})
    for settings, rows in ((model.settings, [1]), (PAPER, [1, 3, 5])):
        result = gpubin.binarize(page, "trees", model=replace(model, settings=settings))
        assert np.argwhere(result == 0).tolist() == [[y, x] for y in rows for x in range(2, 22)]


def lettered(size, stroke=0):
    """A scan and its truth, in a typeface and at sizes that the shipped model never saw."""
    canvas = Image.new("L", (1400, 900), 255)
    text = "\n".join(["Sphinx of black quartz, judge my vow. " * 4] * (450 // size + 1))
    ImageDraw.Draw(canvas).text((20, 20), text, 0, ImageFont.load_default(2 * size), stroke_width=2 * stroke)
    light = np.asarray(canvas.reduce(2)) / 255
    scan = 50 + 150 * ndimage.gaussian_filter(light, 0.5) + np.random.default_rng(0).normal(0, 4, light.shape)
    return scan.astype(np.uint8), np.where(light < 0.5, 0, 255)


@pytest.mark.parametrize(("size", "stroke", "least"), [(14, 0, 80), (40, 0, 90), (350, 15, 97)])
def test_it_keeps_small_print_and_broad_strokes(size, stroke, least):
    scan, truth = lettered(size, stroke)
    assert f_measure(gpubin.binarize(scan, "trees"), truth) > least


@pytest.mark.parametrize("grain", [1, 4, 10])
def test_a_blank_page_stays_blank(grain):
    page = np.random.default_rng(0).normal(np.linspace(150, 210, 400), grain, (300, 400)).astype(np.uint8)
    assert np.mean(gpubin.binarize(page, "trees") == 0) < 1e-3


def test_a_dark_surround_is_not_ink():
    scan, truth = lettered(40)
    framed = np.hstack([noise((len(scan), 150)) // 16, scan])
    assert (
        f_measure(gpubin.binarize(framed, "trees"), np.pad(truth, ((0, 0), (150, 0)), constant_values=255))
        > 90
    )


@pytest.mark.parametrize(
    ("settings", "arrays", "message"),
    [
        ({"features": "multiscale9"}, {}, "'multiscale9'.*upgrade gpubin"),
        ({"features": ["multiscale"]}, {}, "feature set"),
        (PAPER | {"window": 8}, {}, "damaged.*window is 8"),
        (PAPER | {"window": 10**9 + 1}, {}, "damaged.*window"),
        (PAPER | {"extremes": None}, {}, "damaged.*extremes None"),
        (PAPER | {"features": "scenario1"}, {}, "damaged.*features must be from 0 to 10"),
        (PAPER | {"hysteresis": "2"}, {}, "damaged.*hysteresis"),
        (PAPER, {"thresholds": None}, "damaged.*no thresholds"),
        (PAPER, {"left_leaves": np.full(29, 2)}, "damaged.*do not describe trees"),
        (PAPER, {"leaf_values": np.full(58, np.nan)}, "damaged.*finite"),
    ],
)
def test_a_bad_model_is_refused_by_name(tmp_path, settings, arrays, message):
    good, path = stumps(PAPER), tmp_path / "bad.gpubin"
    arrays = {name: values for name, values in {**good.arrays, **arrays}.items() if values is not None}
    replace(good, settings=settings, arrays=arrays).save(path)
    with pytest.raises(ModelError, match=f"bad.gpubin: .*{message}"):
        gpubin.binarize(noise((9, 9)), "trees", model=path)


def test_the_shipped_model_credits_its_data():
    provenance = shipped_model("trees").provenance
    assert "DIBCO" in provenance["credit"]
    assert "dibco2016/H01.png" in provenance["trained_on"]
