"""doxapy's interface, of both 0.9.2 and 0.9.9: `from gpubin.compat import doxapy`. See docs/integrations.md."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpubin.compat.doxapy._algorithms import Algorithms, run
from gpubin.compat.doxapy._grayscale import GrayscaleAlgorithms, to_grayscale
from gpubin.compat.doxapy._performance import (
    calculate_performance,
    calculate_performance_ex,
    generate_pseudo_weights,
    read_weights,
)

__all__ = [
    "BT601",
    "BT709",
    "BT2100",
    "LABDIST",
    "LIGHTNESS",
    "LUSTER",
    "MEAN",
    "MINAVG",
    "QT",
    "VALUE",
    "Binarization",
    "GrayscaleAlgorithms",
    "calculate_performance",
    "calculate_performance_ex",
    "generate_pseudo_weights",
    "read_weights",
    "to_binary",
    "to_grayscale",
    "update_to_binary",
]

MEAN, QT, BT601, BT709, BT2100, VALUE, LUSTER, LIGHTNESS, MINAVG, LABDIST = GrayscaleAlgorithms

Parameters = Mapping[str, float] | None


def to_binary(algorithm: Algorithms, image: Any, parameters: Parameters = None) -> NDArray[np.uint8]:
    """A new image of 0 for ink and 255 for paper."""
    return run(_checked(algorithm), _grey(image), parameters or {})


def update_to_binary(algorithm: Algorithms, image: Any, parameters: Parameters = None) -> None:
    """Binarizes the image in place."""
    _writable(image)[...] = to_binary(algorithm, image, parameters)


class Binarization:
    """An algorithm and a grey image, to binarize with one set of parameters after another."""

    Algorithms = Algorithms
    OTSU, BERNSEN, NIBLACK, SAUVOLA, WOLF, NICK, SU, TRSINGH, BATAINEH = list(Algorithms)[:9]
    ISAUVOLA, WAN, GATOS, ADOTSU, PHANSALKAR, WELLNER, BRADLEY, FENG, XDOG = list(Algorithms)[9:]

    def __init__(self, algorithm: Any, /) -> None:
        self._algorithm = _checked(algorithm)
        self._image: NDArray[np.uint8] | None = None

    def algorithm(self) -> Any:
        return self._algorithm

    def initialize(self, image: Any, /) -> None:
        self._image = _grey(image)

    def to_binary(self, binaryImageArray: Any, parameters: Parameters = None) -> None:
        """Writes the result into the array."""
        if self._image is None:
            raise RuntimeError("there is no image to binarize: call initialize(image) first")
        out = _writable(binaryImageArray)
        if out.shape != self._image.shape:
            raise ValueError(f"the output has shape {out.shape}, but the image has shape {self._image.shape}")
        out[...] = to_binary(self._algorithm, self._image, parameters)

    @staticmethod
    def update_to_binary(algorithm: Any, imageArray: Any, parameters: Parameters = None) -> None:
        """Where 0.9.2 has `update_to_binary`."""
        update_to_binary(algorithm, imageArray, parameters)


def _checked(algorithm: Any) -> Algorithms:
    if not isinstance(algorithm, Algorithms):
        names = ", ".join(Algorithms.__members__)
        raise TypeError(f"the algorithm must be one of Binarization.Algorithms ({names}), not {algorithm!r}")
    return algorithm


def _grey(image: Any) -> NDArray[np.uint8]:
    array = np.asarray(image)
    if array.ndim != 2:
        raise TypeError(f"the image must be grey, of shape (H, W), not {array.shape}: use to_grayscale first")
    return array.astype(np.uint8, copy=False)


def _writable(image: Any) -> NDArray[np.uint8]:
    if not (isinstance(image, np.ndarray) and image.dtype == np.uint8 and image.flags.writeable):
        raise TypeError(
            "the result goes into a writable uint8 NumPy array: make one with np.array(image, np.uint8)"
        )
    return image
