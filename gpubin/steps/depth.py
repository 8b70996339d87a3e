"""Bit depths: how many of 16 bits a page uses, and the way to the 8 at which many methods work."""

from dataclasses import replace

from gpubin.backends.batch import Array, Batch, Layout, join, namespace
from gpubin.backends.primitives import Primitives
from gpubin.steps.histograms import brightest


def eight_bit(pages: Batch, ops: Primitives) -> Batch:
    return pages if pages.white == 255 else replace(pages, data=ops.elementwise(narrowed, pages.data))


def stretched_to_eight_bits(pages: Batch, ops: Primitives) -> Batch:
    """Grey or colour pages, each with its likely white at 255."""
    if pages.white == 255:
        return pages
    xp, shapes = ops.xp, tuple((height, width * pages.channels) for height, width in pages.layout.shapes)
    samples = Batch(pages.data, Layout(shapes))
    whites = xp.astype(likely_white(brightest(ops.histogram(samples))), xp.int32)

    def stretched(page: Array, white: Array) -> Array:
        return ops.elementwise(
            lambda values: xp.astype((xp.astype(values, xp.int32) * 255 + white // 2) // white, xp.uint8),
            xp.reshape(page, (-1,)),
        )

    return replace(pages, data=join([stretched(page, whites[i]) for i, page in enumerate(samples)]))


def narrowed(values: Array) -> Array:
    """The nearest uint8 to each uint16."""
    xp = namespace(values)
    return xp.astype((xp.astype(values, xp.int32) + 128) // 257, xp.uint8)


def likely_white(peaks: Array) -> Array:
    """The white of each 16-bit page, from its brightest sample.

    Scanners and cameras store 8 to 14 bits in 16 without saying so, and paper is never that dark.
    """
    xp = namespace(peaks)
    white = xp.full_like(peaks, 65535)
    for bits in (14, 12, 10, 8):
        white = xp.where(peaks < 1 << bits, (1 << bits) - 1, white)
    return white
