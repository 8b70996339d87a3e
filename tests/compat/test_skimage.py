"""gpubin.compat.skimage against scikit-image itself."""

import doctest
import inspect
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import exposure
from skimage import filters as theirs
from support.integrations import example
from support.targets import Target, plain_loops

import gpubin
from gpubin.backends.portable import PortablePrimitives
from gpubin.compat import skimage as ours
from gpubin.demo import degraded_page

DTYPES = ["?", "u1", "u2", ">u2", "u4", "i1", "i2", "i4", "i8", "f2", "f4", "f8"]
MODES = ["reflect", "mirror", "nearest", "wrap", "constant", "grid-wrap"]
SCAN = degraded_page(520, 530, seed=1)[0]  # large enough for several strips and two threads
many = settings(max_examples=200)
odd = st.integers(0, 20).map(lambda half: 2 * half + 1)


@st.composite
def images(draw):
    dtype = np.dtype(draw(st.sampled_from(DTYPES)))
    axes = draw(st.sampled_from([1, 2, 2, 2, 3]))
    shape = draw(st.tuples(*[st.integers(1, 8 if axes == 3 else 40)] * axes))
    if dtype.kind == "f":
        low, high = draw(st.sampled_from([(0, 1), (0, 255), (-300, 900)]))
    else:
        limits = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        low, high = max(limits[0], -70_000), min(limits[1], 70_000)
    values = np.random.default_rng(draw(st.integers(0, 999))).uniform(low, high, shape)
    if draw(st.booleans()):  # flat paper, where a variance is all rounding
        values[: shape[0] // 2 + 1] = values.flat[0]
    image = (values if dtype.kind == "f" else values.round()).astype(dtype)
    image.flags.writeable = False
    return draw(st.sampled_from([image, image.T, image[::-1]]))


def windows(image, sizes=odd):
    return sizes | st.tuples(*[sizes] * image.ndim)


def assert_close(found, expected, image):
    assert type(found) is type(expected)
    assert (found.dtype.newbyteorder("="), found.shape) == (expected.dtype.newbyteorder("="), expected.shape)
    values = np.append(image[np.isfinite(image)].astype(float), 0)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5 * max(np.ptp(values), 1))


def compare(name, image, *arguments, **options):
    found = getattr(ours, name)(image, *arguments, **options)
    assert_close(found, getattr(theirs, name)(image, *arguments, **options), image)


@pytest.mark.parametrize("name", ours.__all__)
def test_signatures(name):
    def parameters(module):
        return [
            (p.name, p.kind, p.default) for p in inspect.signature(getattr(module, name)).parameters.values()
        ]

    assert parameters(ours) == parameters(theirs)


@many
@given(images(), st.data(), st.floats(-1, 1), st.sampled_from([None, 128, 300.5]))
def test_sauvola_and_niblack(image, data, k, r):
    window = data.draw(windows(image))
    compare("threshold_niblack", image, window, k)
    # Floats far outside −1..1 need their own r, or thresholds dwarf the image's range.
    compare("threshold_sauvola", image, window, k, r or (500 if image.dtype.kind == "f" else None))


@many
@given(images(), st.data(), st.sampled_from(["gaussian", "mean", "median"]), st.sampled_from(MODES))
def test_local(image, data, method, mode):
    block = data.draw(windows(image, st.sampled_from([1, 3, 5]) if method == "median" else odd))
    sigma = data.draw(st.none() | windows(image, st.floats(0, 6)))
    compare(
        "threshold_local", image, block, method, data.draw(st.sampled_from([0, 3, -0.25])), mode, sigma, 7
    )


@many
@given(images(), st.sampled_from([2, 17, 256]))
@pytest.mark.filterwarnings("ignore:.*RGB", "ignore:Converting input from bool")
def test_otsu_and_isodata(image, nbins):
    for name, options in [("threshold_otsu", {}), ("threshold_isodata", {"return_all": True})]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*encountered in")  # empty bins, and float16's overflow
                expected = getattr(theirs, name)(image, nbins, **options)
        except ValueError:  # more bins than the dtype can tell apart
            with pytest.raises(ValueError, match="bins"):
                getattr(ours, name)(image, nbins, **options)
            continue
        with np.errstate(all="ignore"):
            assert_close(getattr(ours, name)(image, nbins, **options), expected, image)


@pytest.mark.parametrize("window", [15, (3, 181), 181, 183, 601])
def test_eight_bit_pages_are_equal_to_the_bit(window):
    """Past 181, white squares overflow 32 bits. On flat paper Niblack's threshold ties with every pixel."""
    page = np.where(np.arange(530) < 300, np.uint8(255), SCAN)
    for name in ("threshold_sauvola", "threshold_niblack"):
        expected = getattr(theirs, name)(page, window)
        assert np.array_equal(getattr(ours, name)(page, window), expected)
        with plain_loops():
            assert np.array_equal(getattr(ours, name)(page, window), expected)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4", "f8"])
def test_defaults_on_a_page_whatever_the_threads(dtype):
    page = (SCAN * {"u1": 1.0, "u2": 257.0}.get(dtype, 1 / 255)).astype(dtype)
    for name in ours.__all__:
        gpubin.set_num_threads(1)
        alone = getattr(ours, name)(page)
        gpubin.set_num_threads(3)
        assert np.array_equal(getattr(ours, name)(page), alone)
        assert_close(alone, getattr(theirs, name)(page), page)


def test_without_the_compiled_module():
    with mock.patch("gpubin.backends.padded_windows.host_primitives", PortablePrimitives):
        for name in ("threshold_sauvola", "threshold_niblack", "threshold_local"):
            compare(name, SCAN[:90, :70], (5, 21))


def test_rare_arguments():
    page = (SCAN[200:240, 200:250] / 255).astype(np.float32)
    ramp = np.linspace(0, 0.5, 50)
    compare("threshold_local", page, 5, "generic", param=np.ptp)
    compare("threshold_local", page, 5, offset=ramp, mode=("wrap", "nearest"))
    compare("threshold_local", page, 4.5)
    compare("threshold_local", page[:0], 5)
    compare("threshold_niblack", page, np.array([3, 7]), ramp)
    compare("threshold_sauvola", page, np.int64(7), np.float64(0.3))
    page[20, 30] = np.nan
    compare("threshold_sauvola", page)
    compare("threshold_local", page, 7)
    compare("threshold_local", page, 7, "mean")


@pytest.mark.parametrize("name", ["threshold_otsu", "threshold_isodata"])
def test_given_histograms(name):
    counts, centres = exposure.histogram(SCAN, source_range="dtype")
    for hist in (counts, (counts, centres), [counts, centres / 256], exposure.histogram(SCAN / 255)):
        assert_close(getattr(ours, name)(hist=hist), getattr(theirs, name)(hist=hist), np.ones(1))


def test_otsu_warns_of_colour():
    with pytest.warns(UserWarning, match="grayscale"):
        ours.threshold_otsu(np.dstack([SCAN] * 3))


@pytest.mark.parametrize(
    ("name", "arguments", "error", "named"),
    [
        ("threshold_sauvola", (SCAN, 4), ValueError, "window_size"),
        ("threshold_sauvola", (SCAN, -3), ValueError, "window_size"),
        ("threshold_sauvola", (SCAN, 3.0), TypeError, "window_size"),
        ("threshold_sauvola", (SCAN[:0],), ValueError, "image"),
        ("threshold_niblack", (SCAN, (3, 4)), ValueError, "window_size"),
        ("threshold_niblack", (SCAN, (3, 3, 3)), ValueError, "window_size"),
        ("threshold_niblack", (SCAN[:4] * 1j,), ValueError, "image"),
        ("threshold_local", (SCAN, 4), ValueError, "block_size"),
        ("threshold_local", (SCAN, -3), ValueError, "block_size"),
        ("threshold_local", (SCAN, (3,)), ValueError, "block_size"),
        ("threshold_local", (SCAN, 3, "box"), ValueError, "method"),
        ("threshold_local", (SCAN, 3, "mean", 0, "edge"), RuntimeError, "mode"),
        ("threshold_local", (SCAN, 3, "gaussian", 0, "wrap", -1), ValueError, "param"),
        ("threshold_local", (SCAN, 3, "gaussian", 0, "wrap", (1, 2, 3)), RuntimeError, "param"),
        ("threshold_otsu", (), Exception, "image and hist"),
        ("threshold_otsu", (SCAN[:0],), IndexError, "empty"),
        ("threshold_otsu", (SCAN[:4] / 255, 1), ValueError, "nbins"),
        ("threshold_otsu", (np.array([1, np.nan]),), ValueError, "NaN"),
        ("threshold_isodata", (SCAN[:0],), ValueError, "empty"),
    ],
)
def test_errors(name, arguments, error, named):
    with pytest.raises(error):
        getattr(theirs, name)(*arguments)
    with pytest.raises(error, match=named):
        getattr(ours, name)(*arguments)


@pytest.fixture(params=["torch", "torch as on a GPU", "strict", "cupy"])
def kind(request):
    if request.param == "cupy" and not request.config.getoption("--gpu"):
        pytest.skip("needs --gpu")
    if request.param == "torch as on a GPU":
        with mock.patch("gpubin.compat.skimage._arrays.cuda_index", return_value=0):
            yield Target("portable-torch")
    else:
        yield Target(f"portable-{request.param}")


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f4", "f8"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("threshold_sauvola", {"window_size": (5, 61), "r": 128}),
        ("threshold_niblack", {}),
        ("threshold_local", {"block_size": (9, 1), "offset": 2}),
        ("threshold_local", {"block_size": 7, "method": "mean", "mode": "wrap"}),
        ("threshold_local", {"method": "median"}),
        ("threshold_otsu", {}),
        ("threshold_isodata", {"nbins": 32}),
        ("threshold_isodata", {"return_all": True}),
    ],
)
def test_other_kinds_of_array(kind, dtype, name, options):
    page = SCAN[200:230, 200:240].astype(dtype)
    array = kind.give(page)
    found = kind.take(getattr(ours, name)(array, **options), array)
    assert_close(found, np.asarray(getattr(theirs, name)(page, **options)), page)


def test_a_flat_image_of_another_kind(kind):
    array = kind.give(np.full((4, 5), 9, np.uint8))
    assert (
        kind.take(ours.threshold_otsu(array), array) == kind.take(ours.threshold_isodata(array), array) == 9
    )


def test_the_documented_examples():
    names = {}
    exec(example("Integrations") + example("scikit-image"), names)
    assert np.array_equal(names["paper"], names["scan"] > theirs.threshold_sauvola(names["scan"], 25))
    exec(example("doxapy"), names)
    assert gpubin.evaluate(names["page"], names["truth"], metrics=["fm"]).fm > 70
    for function in (ours.threshold_sauvola, ours.threshold_otsu):
        failed, attempted = doctest.testmod(inspect.getmodule(function))
        assert (failed, attempted > 0) == (0, True)
