"""gpubin.compat.skimage beside scikit-image, on A4 pages."""

from functools import partial

import pytest
from skimage import filters

from gpubin.compat import skimage

CASES = {
    "sauvola": lambda module, page: module.threshold_sauvola(page),
    "niblack": lambda module, page: module.threshold_niblack(page),
    "gaussian": lambda module, page: module.threshold_local(page, 35),
    "mean": lambda module, page: module.threshold_local(page, 35, "mean"),
    "otsu": lambda module, page: module.threshold_otsu(page),
    "isodata": lambda module, page: module.threshold_isodata(page),
}
MODULES = {"gpubin": skimage, "scikit-image": filters}


@pytest.mark.parametrize("case", CASES)
def test_uint8(race, case):
    race(f"compat {case}", {name: partial(CASES[case], module) for name, module in MODULES.items()})


def test_float64(race, pages):
    entrants = {name: module.threshold_sauvola for name, module in MODULES.items()}
    race("compat float sauvola", entrants, [page / 255 for page in pages])
