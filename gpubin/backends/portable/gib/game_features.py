"""GiB's payoff and deficit for one page. Mirrors kernels/gib/game_features.h."""

import functools

from gpubin.backends.batch import Array, namespace
from gpubin.backends.portable.arrays import shifted_pages


def game_features(page: Array, uniform_range: int, brightest: Array) -> tuple[Array, Array]:
    xp = namespace(page)
    others = shifted_pages(xp.astype(page, xp.int32), 3)
    low, high = functools.reduce(xp.minimum, others), functools.reduce(xp.maximum, others)
    centre = others.pop(4)
    total, squares = sum(others), sum(other * other for other in others)

    def real(values: Array) -> Array:
        return xp.astype(values, xp.float32)

    variation = xp.sqrt(real(8 * squares - total * total)) / real(xp.clip(total, min=1))
    per_brightest = real(xp.ones_like(brightest)) / real(xp.clip(brightest, min=1))
    stake = xp.where(high - low > uniform_range, variation, real(total) * 0.125 * per_brightest)
    payoff = xp.where(8 * centre >= total, stake * 64, stake * -32) + 64.5
    return xp.astype(xp.clip(payoff, 0.0, 255.0), xp.uint8), xp.astype(high - centre, xp.uint8)
