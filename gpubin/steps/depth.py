"""Bit depths: how many of 16 bits a page uses, and the way to the 8 at which many methods work."""

from gpubin.backends.batch import Array, Batch, namespace
from gpubin.backends.primitives import Primitives


def eight_bit(pages: Batch, ops: Primitives) -> Batch:
    return pages if pages.white == 255 else pages.like(ops.elementwise(narrowed, pages.data))


def narrowed(values: Array) -> Array:
    """The nearest uint8 to each uint16."""
    xp = namespace(values)
    return xp.astype((xp.astype(values, xp.int32) + 128) // 257, xp.uint8)


def likely_white(brightest: Array) -> Array:
    """The white of each 16-bit page, from its brightest sample.

    Scanners and cameras store 8 to 14 bits in 16 without saying so, and paper is never that dark.
    """
    xp = namespace(brightest)
    white = xp.full_like(brightest, 65535)
    for bits in (14, 12, 10, 8):
        white = xp.where(brightest < 1 << bits, (1 << bits) - 1, white)
    return white
