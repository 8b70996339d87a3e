"""A separable blur of one page."""

import numpy as np

from gpubin.backends.batch import Array, device_of, namespace
from gpubin.backends.portable.arrays import padded, rows_or_zeros, strips


def blur(page: Array, taps: np.ndarray) -> Array:
    """Mirrors kernels/windows/blur.cu."""
    xp, (height, width) = namespace(page), page.shape
    down, across = min(len(taps), height) - 1, min(len(taps), width) - 1
    grey = xp.astype(page, xp.float32)

    def weight_inside(length: int) -> Array:
        reach = taps[np.minimum(np.arange(length), len(taps) - 1), 1]
        return xp.asarray(reach + reach[::-1], device=device_of(page))

    def blur_strip(top: int, bottom: int) -> Array:
        columns = grey[top:bottom, :]
        for j in range(1, down + 1):
            pair = rows_or_zeros(grey, top - j, bottom - j) + rows_or_zeros(grey, top + j, bottom + j)
            columns = columns + float(taps[j, 0]) * pair
        total, line = columns, padded(columns, across, across, axis=1)
        for j in range(1, across + 1):
            pair = line[:, across - j : across - j + width] + line[:, across + j : across + j + width]
            total = total + float(taps[j, 0]) * pair
        return total / (down_weights[top:bottom, None] * across_weights)

    down_weights, across_weights = weight_inside(height), weight_inside(width)
    return xp.concat([blur_strip(top, bottom) for top, bottom in strips(page)])
