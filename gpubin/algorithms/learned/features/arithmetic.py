"""Arithmetic that gives 8-bit features. It stays in 8 bits where it can, which is several times faster."""

from gpubin.backends.batch import Array, Batch, namespace
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import gaussian_taps


def real(values: Array) -> Array:
    xp = namespace(values)
    return xp.astype(values, xp.float32)


def byte(values: Array) -> Array:
    """Rounded down, and saturated."""
    xp = namespace(values)
    return xp.astype(xp.clip(values, 0.0, 255.0), xp.uint8)


def share(part: Array, whole: Array) -> Array:
    """255·part / (whole + 1), for bytes with part ≤ whole."""
    xp = namespace(part)
    scaled, divisor = real(part), real(whole)
    scaled *= 255.0
    divisor += 1.0
    scaled /= divisor
    return xp.astype(scaled, xp.uint8)


def difference(first: Array, second: Array) -> Array:
    """128 + first − second, saturated."""
    xp = namespace(first)
    least, middle = xp.minimum(first, second), xp.full_like(first, 127)
    return xp.minimum(first - least, middle) + 128 - xp.minimum(second - least, middle)


def blurred(plane: Batch, sigma: float, ops: Primitives) -> Array:
    """float32. It reaches 2.5σ."""
    return ops.blur(plane, gaussian_taps(sigma, int(2.5 * sigma), plane.layout.longest_side)).data
