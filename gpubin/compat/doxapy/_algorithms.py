"""doxapy's algorithms, parameters and defaults. Where its pixels depart from a paper's, these follow it.

- TRSINGH: ∂ is the size of the pixel's deviation, without its sign.
- BATAINEH: the threshold is m − m²·s/((M + s)·(2·a·max + s)), with max the page's brightest grey.
- ADOTSU: a window has ink if its Otsu level is within 255·R of the page's. doxapy finds more, by a rule not
  reproduced.
- XDOG: the blurs repeat the page's edge, and are rounded down to whole greys.
- NICK has the paper's −m²/n under its root, offset by a slightly larger k.
"""

import enum
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpubin.algorithms.thresholds import cells
from gpubin.algorithms.thresholds.bataineh import dynamic_tiles
from gpubin.api.binarization import binarize
from gpubin.api.dispatch import map_pages
from gpubin.api.inputs import as_page
from gpubin.backends.batch import Array, Batch, join
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import LONGEST_RUNNING_SUM, Formula, gaussian_taps
from gpubin.registry.parameters import WINDOW, Real
from gpubin.steps.histograms import otsu_level

Image = NDArray[np.uint8]
# A parameter's value, from its name and default. An int default makes it an int, as in doxapy.
Get = Callable[[str, float], Any]


class Numbered(enum.Enum):
    def __index__(self) -> int:
        return int(self.value)


class Algorithms(Numbered):
    OTSU, BERNSEN, NIBLACK, SAUVOLA, WOLF, NICK, SU, TRSINGH, BATAINEH = range(9)
    ISAUVOLA, WAN, GATOS, ADOTSU, PHANSALKAR, WELLNER, BRADLEY, FENG, XDOG = range(9, 18)


def run(algorithm: Algorithms, image: Image, parameters: Mapping[str, float]) -> Image:
    def get(name: str, default: float) -> Any:
        value = parameters.get(name, default)
        if not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a number, not {value!r}")
        return type(default)(Real(name, -1e12, 1e12).check(name, float(value)))

    if algorithm in _OWN_STEPS:
        return _OWN_STEPS[algorithm](as_page(image), get)
    return np.asarray(binarize(image, algorithm.name.lower(), **_translated(algorithm, image.shape[1], get)))


def _window(get: Get, default: int = 75) -> int:
    size = get("window", default)
    if size < 1:
        raise ValueError(f"window must be positive, not {size}")
    return WINDOW.check("window", size | 1)


def _translated(algorithm: Algorithms, width: int, get: Get) -> dict[str, Any]:
    """The arguments of gpubin's method of the same name."""
    eighth = max(width // 8, 1)
    match algorithm:
        case Algorithms.OTSU:
            return {}
        case Algorithms.NICK:  # doxapy leaves out the −m²/n under the root, which a larger k makes up for
            window = _window(get)
            return {"window": window, "k": get("k", -0.2) / math.sqrt(1 - 1 / max(window, 3) ** 2)}
        case Algorithms.SU if size := get("window", 0):
            return {"window": _window(get), "edges": max(get("minN", size), 1)}
        case Algorithms.SU:
            return {}
        case Algorithms.GATOS:
            return {"window": _window(get), "k": get("k", 0.2), "background": 2 * get("glyph", 60) + 1}
        case Algorithms.PHANSALKAR:
            weights = {"k": get("k", 0.2), "p": get("p", 3.0), "q": get("q", 10.0)}
            return {"window": _window(get), "r": 128, **weights}
        case Algorithms.WELLNER:
            power_of_two = min(1 << eighth.bit_length() - 1, LONGEST_RUNNING_SUM)
            return {"window": get("s", power_of_two), "t": get("t", 15) / 100}
        case Algorithms.BRADLEY:
            return {"window": _window(get, eighth), "t": get("t", 15) / 100}
        case Algorithms.FENG:
            defaults = {"alpha1": 0.12, "k1": 0.025, "k2": 0.2, "gamma": 2.0}
            return {"window": _window(get, 25), **{name: get(name, v) for name, v in defaults.items()}}
        case _:
            return {"window": _window(get), "k": get("k", 0.2)}


def _on_backend(image: Image, work: Callable[[Batch, Primitives], Array]) -> Any:
    """The work's one value per pixel, as an array of the image's shape."""

    def flat(pages: Batch, ops: Primitives) -> list[Batch]:
        return [pages.like(join([work(pages, ops)]))]

    [(result,)] = map_pages([image], "auto", flat, is_light=True)
    return result


def _bernsen(image: Image, get: Get) -> Any:
    low, high = np.ogrid[:256, :256]
    flat_level = min(max(get("threshold", 100), 0), 255)
    levels = np.where(high - low > get("contrast-limit", 25), (low + high) // 2, flat_level).astype(np.uint8)

    def work(pages: Batch, ops: Primitives) -> Array:
        level = ops.look_up_pairs(*ops.window_extremes(pages, _window(get)), levels)
        return ops.xp.astype(pages.data > level.data, ops.xp.uint8) * 255

    return _on_backend(image, work)


def _singh(image: Image, get: Get) -> Any:
    """With the size of the pixel's deviation, where the paper keeps its sign."""
    window, k = _window(get), get("k", 0.2)
    return _on_backend(
        image, lambda pages, ops: ops.window_formula(pages, window, Formula.SINGH, pages, k, -1.0).data
    )


def _bataineh(image: Image, get: Get) -> Any:
    def work(pages: Batch, ops: Primitives) -> Array:
        [page], [tiles] = pages, dynamic_tiles(pages, ops)
        m, s, adaptive = tiles.m, tiles.s, 2 * tiles.brightest * tiles.relative_s
        levels = m - m * m * s / np.maximum((tiles.page_mean + s) * (adaptive + s), 1e-9)
        return cells.threshold(page, tiles.grid, np.where(s > 0, np.floor(levels), 0), ops)

    return _on_backend(image, work)


def _adotsu(image: Image, get: Get) -> Any:
    """A window has ink if its Otsu level is near the page's."""
    window, k, reach = _window(get), get("k", 1.0), 255 * get("R", 0.1)

    def work(pages: Batch, ops: Primitives) -> Array:
        [page], [of_page] = pages, ops.download(otsu_level(ops.histogram(pages)))
        grid = cells.windows_every(get("distance", window // 2), window, page)
        levels = k * cells.otsu_levels(pages, [grid], ops)[0]
        return cells.threshold(page, grid, np.where(abs(levels - of_page) < reach, levels, 0), ops)

    return _on_backend(image, work)


def _xdog(image: Image, get: Get) -> Any:
    """Its blurs repeat the page's edge and are rounded down. Ink is where its soft step is under a half."""
    sigma, k, p, phi = get("sigma", 1.0), get("k", 1.8), get("p", 35.0), get("phi", 10.0)

    def blurred(name: str, deviation: float) -> Any:
        radius = math.ceil(3 * Real(name, 0.01, 1000).check(name, deviation))
        padded, taps = np.pad(image, radius, "edge"), gaussian_taps(deviation, radius, radius + 1)
        whole = _on_backend(padded, lambda pages, ops: ops.blur(pages, taps).data)
        whole += 1e-4  # keeps flat grey from rounding down
        return np.floor(whole, out=whole)[radius:-radius, radius:-radius]

    narrow, wide = blurred("sigma", sigma), blurred("k·sigma", k * sigma)
    level = 255 * (get("epsilon", 0.2) - math.atanh(0.5) / phi) if phi > 0 else -math.inf
    wide -= narrow
    wide *= p
    narrow -= wide
    return (narrow >= max(level, -1e30)).astype(np.uint8) * np.uint8(255)


_OWN_STEPS: dict[Algorithms, Callable[[Image, Get], Image]] = {
    Algorithms.BERNSEN: _bernsen,
    Algorithms.TRSINGH: _singh,
    Algorithms.BATAINEH: _bataineh,
    Algorithms.ADOTSU: _adotsu,
    Algorithms.XDOG: _xdog,
}
