"""From 16 bits to the 8 at which many methods work."""

from gpubin.backends.batch import Array, Batch, namespace
from gpubin.backends.primitives import Primitives


def eight_bit(pages: Batch, ops: Primitives) -> Batch:
    return pages if pages.white == 255 else pages.like(ops.elementwise(narrowed, pages.data))


def narrowed(values: Array) -> Array:
    """The nearest uint8 to each uint16."""
    xp = namespace(values)
    return xp.astype((xp.astype(values, xp.int32) + 128) // 257, xp.uint8)
