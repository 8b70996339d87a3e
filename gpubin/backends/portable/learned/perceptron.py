"""The perceptron on one page. Mirrors kernels/learned/perceptron.cu."""

import numpy as np

from gpubin.backends.batch import Array, device_of, join, namespace
from gpubin.backends.portable.arrays import shifted_pages, strips
from gpubin.backends.portable.windows.moments import halvings


def perceptron_logits(page: Array, weights: np.ndarray, biases: Array, output: np.ndarray) -> Array:
    xp = namespace(page)
    views = shifted_pages(xp.astype(page, xp.float32), weights.shape[1])
    taps = xp.asarray(weights.reshape(len(weights), -1, 1, 1).copy(), device=device_of(page))

    def of_strip(top: int, bottom: int) -> Array:
        sums = biases[:, None, None]
        for tap, view in enumerate(views):
            sums = sums + taps[:, tap, ...] * view[top:bottom, :]
        small = halvings(xp.abs(sums) * 1.44269502)
        logits = float(output[-1])
        for weight, unit in zip(
            output[:-1], xp.unstack(xp.where(sums < 0, small, 1.0) / (1.0 + small)), strict=True
        ):
            logits = logits + float(weight) * unit
        return logits

    return join([of_strip(top, bottom) for top, bottom in strips(page)])
