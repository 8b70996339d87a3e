"""Lehmer means of one page. Mirrors kernels/windows/lehmer.h."""

from gpubin.backends.batch import Array, namespace
from gpubin.backends.portable.arrays import look_up
from gpubin.backends.portable.windows.window_reduce import reduce_windows


def lehmer_mean(page: Array, window: int, weights: Array) -> Array:
    xp, weight = namespace(page), look_up(weights, page)
    weighted = reduce_windows(weight * xp.astype(page, xp.float32), window, xp.add, 0)
    return weighted / reduce_windows(weight, window, xp.add, 0)
