"""The `pictures` option."""

from typing import Any

from gpubin.backends.batch import Array
from gpubin.backends.choice import choose, host_primitives
from gpubin.backends.primitives import Primitives
from gpubin.backends.transfer import converter_to, to_numpy
from gpubin.registry.parameters import Choice

PICTURES = ("binarize", "keep", "dither")


def checked_pictures(pictures: Any) -> str:
    return str(Choice("", PICTURES).check("pictures", pictures))


def on_the_host(backend: str) -> Primitives:
    return choose(backend) if backend == "portable" else host_primitives()


def with_halftones(page: Array, result: Array, polarity: str, backend: str) -> Array:
    from gpubin.pictures.photographs import find_photographs, halftoned  # it imports Pillow

    if not (photographs := find_photographs(to_numpy(page), polarity, on_the_host(backend))):
        return result
    return converter_to(result)(halftoned(to_numpy(result), photographs, result.shape[0] // page.shape[0]))
