"""What a network sees: three planes that carry the whole page's context to every tile.

Stored models depend on them, so they may not change. cpu_fallback/networks/network_run.h makes the same.
"""

from typing import NamedTuple

from gpubin.backends.batch import Array, namespace

CHANNELS = 3
CELL = 4  # the side, in pixels, of a cell of the context


class Context(NamedTuple):
    """`grey` is the page, extended to the alignment. The rest have a float32 value per cell, or one for the page."""

    grey: Array
    background: Array
    gain: Array  # from grey levels under the background to darkness, on which the page's ink is about 1
    peak: Array  # the greatest darkness within about 100 pixels
    paper: Array  # the brightness of clean paper


def planes(context: Context, rows: slice, columns: slice) -> Array:
    """The (3, height, width) input for a part of the page whose bounds are multiples of the cell."""
    xp = namespace(context.grey)
    grey = xp.astype(context.grey[rows, columns], xp.float32)
    height, width = grey.shape
    cells = tuple(slice(part.start // CELL, part.stop // CELL) for part in (rows, columns))

    def per_pixel(values: Array) -> Array:
        """Ready to broadcast over each cell's rows."""
        return xp.repeat(values[cells], CELL, axis=1)[:, None, :]

    by_cell = xp.reshape(grey, (-1, CELL, width))
    darkness = xp.clip((per_pixel(context.background) - by_cell) * per_pixel(context.gain), max=2.5)
    peak = xp.broadcast_to(xp.clip(per_pixel(context.peak), max=2.5) - 1, by_cell.shape)
    return xp.reshape(
        xp.stack([darkness * 2 - 0.5, by_cell * (2 / context.paper) - 1.6, peak]), (CHANNELS, height, width)
    )
