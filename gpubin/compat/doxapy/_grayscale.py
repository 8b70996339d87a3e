"""doxapy's ten conversions from colour to grey."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpubin.compat.doxapy._algorithms import Numbered


class GrayscaleAlgorithms(Numbered):
    MEAN, QT, BT601, BT709, BT2100, VALUE, LUSTER, LIGHTNESS, MINAVG, LABDIST = range(10)


_LUMA = {  # in ten-thousandths
    GrayscaleAlgorithms.BT601: (2990, 5870, 1140),
    GrayscaleAlgorithms.BT709: (2126, 7152, 722),
    GrayscaleAlgorithms.BT2100: (2627, 6780, 593),
}
_XYZ_OF_RGB = (
    (0.4124564, 0.3575761, 0.1804375),
    (0.2126729, 0.7151522, 0.072175),
    (0.0193339, 0.119192, 0.9503041),
)


def to_grayscale(algorithm: GrayscaleAlgorithms, color_image: Any) -> NDArray[np.uint8]:
    """8-bit grey from RGB or RGBA. Alpha is ignored."""
    if not isinstance(algorithm, GrayscaleAlgorithms):
        raise TypeError(f"the algorithm must be one of GrayscaleAlgorithms, not {algorithm!r}")
    colour = np.asarray(color_image).astype(np.uint8, copy=False)
    if colour.ndim != 3 or colour.shape[2] not in (3, 4) or not colour.size:
        raise TypeError(f"the image must be RGB or RGBA, of shape (H, W, 3 or 4), not {colour.shape}")
    rows = max((1 << 15) // colour.shape[1], 1)  # keeps the temporaries in the cache
    grey = np.concatenate([_grey(algorithm, colour[top : top + rows]) for top in range(0, len(colour), rows)])
    if algorithm is GrayscaleAlgorithms.LABDIST:
        grey = (grey - grey.min()) * (255 / max(np.ptp(grey), 1e-9)) + 0.5
    return grey.astype(np.uint8, copy=False)


def _grey(algorithm: GrayscaleAlgorithms, colour: NDArray[np.uint8]) -> Any:
    r, g, b = channels = [colour[..., i].astype(np.int32) for i in range(3)]
    match algorithm:
        case GrayscaleAlgorithms.MEAN:
            grey = (r + g + b + 1) // 3
        case GrayscaleAlgorithms.QT:
            grey = (11 * r + 16 * g + 5 * b) // 32
        case GrayscaleAlgorithms.VALUE:
            grey = np.maximum.reduce(channels)
        case GrayscaleAlgorithms.LUSTER:
            grey = (np.maximum.reduce(channels) + np.minimum.reduce(channels) + 1) // 2
        case GrayscaleAlgorithms.MINAVG:
            grey = ((r + g + b + 1) // 3 + np.minimum.reduce(channels) + 1) // 2
        case GrayscaleAlgorithms.LIGHTNESS:
            grey = 2.55 * (116 * _lab_curve(colour, (0.2126, 0.7152, 0.0722)) - 16) + 0.5
        case GrayscaleAlgorithms.LABDIST:  # from black; the caller stretches it over 0..255
            x, y, z = (_lab_curve(colour, weights) for weights in _XYZ_OF_RGB)
            return np.sqrt((116 * y - 16) ** 2 + (500 * (x - y)) ** 2 + (200 * (y - z)) ** 2)
        case _:
            red, green, blue = _LUMA[algorithm]
            grey = (red * r + green * g + blue * b + 5000) // 10000
    return grey.astype(np.uint8)


def _lab_curve(colour: NDArray[np.uint8], weights: tuple[float, float, float]) -> Any:
    """CIELAB's f of one of X, Y and Z, as a share of white's."""
    levels = np.arange(256) / 255
    linear = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4) / sum(weights)
    share = sum((weight * linear)[colour[..., i]] for i, weight in enumerate(weights))
    return np.where(share > (6 / 29) ** 3, np.cbrt(share), share * (841 / 108) + 4 / 29)
