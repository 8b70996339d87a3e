"""How the threshold methods' time depends on the backend, the window and the page."""

from functools import partial

import numpy as np
import pytest
from real_pages import a4_pages, deepened
from skimage.filters import threshold_sauvola

import gpubin

on_cpu = partial(gpubin.binarize, backend="cpu")


def test_portable(race):
    entrants = {
        "gpubin": partial(gpubin.binarize, method="sauvola", backend="portable"),
        "scikit-image": lambda page: page > threshold_sauvola(page, 75, r=128),
    }
    race("portable sauvola", entrants)


@pytest.mark.parametrize("method", ["sauvola", "wolf", "nick", "bernsen"])
def test_window(race, method):
    entrants = {f"window {side}": partial(on_cpu, method=method, window=side) for side in (15, 301, 601)}
    race(f"{method} windows", entrants)


@pytest.mark.parametrize("kind", ["16-bit", "RGB", "104 megapixels"])
def test_kinds_of_page(race, pages, kind):
    others = {
        "16-bit": lambda: map(deepened, pages),
        "RGB": lambda: a4_pages("RGB"),
        "104 megapixels": lambda: [np.tile(pages[0], (3, 4))] * len(pages),
    }[kind]()
    entrants = {"A4": lambda pair: on_cpu(pair[0], "sauvola"), kind: lambda pair: on_cpu(pair[1], "sauvola")}
    race("sauvola pages", entrants, list(zip(pages, others, strict=True)), sizes={"104 megapixels": 12})


def test_review(race, pages):
    pairs = [(page, on_cpu(page, "sauvola")) for page in pages]
    race("review", {"gpubin": lambda pair: gpubin.review(*pair, backend="cpu")}, pairs)
