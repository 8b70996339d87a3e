"""gpubin.compat.doxapy beside the doxapy that is installed: 0.9.2 on Python 3.11, else 0.9.9."""

import sys

import doxapy as real
import numpy as np
import pytest
from support.pages import noise, real_pages

from gpubin.compat import doxapy
from gpubin.demo import degraded_page

PAGE, TRUTH = degraded_page(240, 400, seed=3)
IS_NEW = hasattr(real, "to_binary")
needs_new = pytest.mark.skipif(not IS_NEW, reason="needs doxapy 0.9.9")

# The algorithm, its parameters, the share of pixels that may differ, and whether 0.9.2 gives 0.9.9's pixels.
TIES = 5e-5
CASES = [
    *((name, {}, TIES, True) for name in ("OTSU", "NIBLACK", "SAUVOLA", "WOLF", "NICK", "WAN", "ISAUVOLA")),
    *((name, {}, TIES, False) for name in ("BERNSEN", "TRSINGH", "GATOS", "BATAINEH", "PHANSALKAR", "XDOG")),
    ("SAUVOLA", {"window": 31, "k": 0.35, "glyph": 9}, TIES, True),
    ("SAUVOLA", {"window": 50}, 2e-3, True),
    ("BERNSEN", {"window": 31, "threshold": 150, "contrast-limit": 60}, TIES, False),
    ("SU", {"window": 14, "minN": 20}, TIES, False),
    ("GATOS", {"glyph": 20, "window": 31}, TIES, False),
    ("BRADLEY", {"window": 51, "t": 10}, TIES, False),
    ("BRADLEY", {}, 2e-3, False),
    ("WELLNER", {}, 2e-4, False),
    ("FENG", {}, 1e-4, False),
    ("XDOG", {"sigma": 2.0, "p": 20, "epsilon": 0.4}, TIES, False),
    ("ADOTSU", {"window": 15, "distance": 0}, 1e-3, False),
]
each_case = pytest.mark.parametrize(
    ("name", "parameters", "share"), [pytest.param(*c[:3], marks=() if c[3] else needs_new) for c in CASES]
)


def as_both_versions_do(module, name, page, parameters):
    binary = np.empty(page.shape, np.uint8)
    algorithm = module.Binarization(getattr(module.Binarization.Algorithms, name))
    algorithm.initialize(page)
    algorithm.to_binary(binary, parameters)
    return binary


def differing(name, page, parameters):
    ours, theirs = (as_both_versions_do(module, name, page.copy(), parameters) for module in (doxapy, real))
    return np.mean(ours != theirs)


@each_case
def test_pixels_on_a_made_page(name, parameters, share):
    page = PAGE[60:120, :100] if name == "ADOTSU" else PAGE
    assert differing(name, page, parameters) <= share


@each_case
def test_pixels_on_a_real_page(data, name, parameters, share):
    page, _ = next(real_pages(data / "dibco2009"))
    assert (
        differing(name, page[100:160, 100:200] if name == "ADOTSU" else page[:400, :800], parameters) <= share
    )


def test_it_has_every_name_that_doxapy_has():
    for ours, theirs in ((doxapy, real), (doxapy.Binarization, real.Binarization)):
        assert {name for name in dir(theirs) if name[0] != "_"} - {"doxapy"} <= set(dir(ours))
    for name, member in real.Binarization.Algorithms.__members__.items():
        assert getattr(doxapy.Binarization, name).name == name
        assert int(getattr(doxapy.Binarization, name)) == member.value


@pytest.mark.parametrize("algorithm", doxapy.Binarization.Algorithms, ids=lambda a: a.name)
def test_every_algorithm_finds_the_text_in_place_and_takes_a_tiny_page(algorithm):
    page = PAGE.copy()
    doxapy.Binarization.update_to_binary(algorithm, page[:, ::-1])
    np.testing.assert_array_equal(page[:, ::-1], doxapy.to_binary(algorithm, PAGE[:, ::-1]))
    everything = doxapy.calculate_performance(TRUTH, np.zeros_like(TRUTH))["fm"]
    assert doxapy.calculate_performance(TRUTH, page)["fm"] > 1.5 * everything
    assert doxapy.to_binary(algorithm, noise((1, 2))).shape == (1, 2)


def test_performance():
    result = doxapy.to_binary(doxapy.Binarization.WAN, PAGE)
    ours, theirs = (module.calculate_performance(TRUTH, result) for module in (doxapy, real))
    if not IS_NEW:
        del theirs["drdm"]  # too high there
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs)
    assert doxapy.calculate_performance_ex(TRUTH, result, nrm=True, pseudo_fm=True) == {"nrm": ours["nrm"]}
    assert doxapy.calculate_performance(TRUTH, TRUTH)["psnr"] == sys.float_info.max


def test_weights_come_precision_first(tmp_path):
    precision, recall = doxapy.generate_pseudo_weights(TRUTH)
    on_paper = TRUTH.ravel() > 0
    assert np.compress(on_paper, precision).any()
    assert not np.compress(on_paper, recall).any()

    (tmp_path / "weights.dat").write_text("1.0  0\n3 0.5 ")
    weights = doxapy.read_weights(tmp_path / "weights.dat")
    truth, result = np.array([[[0, 0, 255, 255]], [[0, 255, 0, 255]]], np.uint8)
    scores = doxapy.calculate_performance(truth, result, weights, [1, 3, 0, 0])
    assert (scores["pseudo_precision"], scores["pseudo_recall"]) == pytest.approx((100 * 2 / 6, 25))


@needs_new
def test_pseudo_measures():
    result, weights = doxapy.to_binary(doxapy.Binarization.WAN, PAGE), real.generate_pseudo_weights(TRUTH)
    theirs = real.calculate_performance(TRUTH, result, *weights)
    assert doxapy.calculate_performance(TRUTH, result, *weights) == pytest.approx(theirs)


def test_grey_of_known_colours():
    colours = np.array([[[200, 100, 30, 0], [0, 0, 0, 9], [255, 255, 255, 255]]], np.uint8)
    greys = {a.name: doxapy.to_grayscale(a, colours)[0].tolist() for a in doxapy.GrayscaleAlgorithms}
    firsts = {"MEAN": 110, "QT": 123, "BT601": 122, "BT709": 116, "BT2100": 122, "VALUE": 200}
    firsts |= {"LUSTER": 115, "LIGHTNESS": 136, "MINAVG": 70, "LABDIST": 214}
    assert greys == {name: [first, 0, 255] for name, first in firsts.items()}


@needs_new
@pytest.mark.parametrize("name", doxapy.GrayscaleAlgorithms.__members__)
def test_grey(name):
    colour = noise((200, 300, 3))
    ours, theirs = (
        module.to_grayscale(getattr(module, name), colour).astype(int) for module in (doxapy, real)
    )
    assert abs(ours - theirs).max() <= 1
    assert np.mean(ours != theirs) < 1e-3


def test_mistakes_are_named():
    sauvola = doxapy.Binarization(doxapy.Binarization.SAUVOLA)
    with pytest.raises(RuntimeError, match="initialize"):
        sauvola.to_binary(PAGE.copy())
    sauvola.initialize(PAGE)
    with pytest.raises(ValueError, match="shape"):
        sauvola.to_binary(np.empty((3, 3), np.uint8))
    with pytest.raises(TypeError, match="writable uint8"):
        sauvola.to_binary(np.empty(PAGE.shape))
    with pytest.raises(ValueError, match="window must be positive"):
        sauvola.to_binary(PAGE.copy(), {"window": 0})
    with pytest.raises(TypeError, match="k must be a number"):
        sauvola.to_binary(PAGE.copy(), {"k": "0.2"})
    with pytest.raises(TypeError, match="to_grayscale"):
        sauvola.initialize(noise((4, 4, 3)))
    with pytest.raises(TypeError, match="SAUVOLA"):
        doxapy.to_binary("sauvola", PAGE)


def test_the_class_of_0_9_2_gives_what_the_function_does():
    algorithm, parameters, output = (
        doxapy.Binarization.Algorithms.SAUVOLA,
        {"window": 75, "k": 0.2},
        PAGE.copy(),
    )
    sauvola = doxapy.Binarization(algorithm)
    sauvola.initialize(PAGE)
    sauvola.to_binary(output, parameters)
    assert doxapy.calculate_performance(TRUTH, output)["fm"] > 50
    np.testing.assert_array_equal(doxapy.to_binary(algorithm, PAGE, parameters), output)
