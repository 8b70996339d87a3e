"""Steps that the array API lacks."""

from collections.abc import Iterator

import numpy as np
from array_api_compat import is_cupy_array, is_torch_array

from gpubin.backends.batch import Array, device_of, namespace
from gpubin.backends.resampling import with_edge_repeated


def padded(array: Array, before: int, after: int, axis: int, value: float = 0) -> Array:
    xp = namespace(array)

    def margin(length: int) -> Array:
        shape = (*array.shape[:axis], length, *array.shape[axis + 1 :])
        return xp.full(shape, value, dtype=array.dtype, device=device_of(array))

    return xp.concat([margin(before), array, margin(after)], axis=axis) if before or after else array


def rows_or_zeros(page: Array, start: int, stop: int) -> Array:
    """page[start:stop], with zeros for the rows above and below the page."""
    height, count = page.shape[0], stop - start
    inside = page[min(max(start, 0), height) : min(max(stop, 0), height), :]
    above = min(max(-start, 0), count)
    return padded(inside, above, count - above - inside.shape[0], axis=0)


def shifted_pages(page: Array, window: int) -> list[Array]:
    """The page as seen from each place of a window, in raster order. Past the edge, the edge repeats."""
    (height, width), margins = page.shape, (window // 2, window // 2)
    whole = with_edge_repeated(page, margins, margins)
    return [whole[y : y + height, x : x + width] for y in range(window) for x in range(window)]


def strips(page: Array) -> Iterator[tuple[int, int]]:
    """Row ranges whose temporaries stay in a CPU's cache, or that fill a GPU."""
    pixels = 1 << 16 if isinstance(page, np.ndarray) else 1 << 20
    height, rows = page.shape[0], max(1, pixels // page.shape[1])
    for top in range(0, height, rows):
        yield top, min(top + rows, height)


def count_values(values: Array, bins: int) -> Array:
    """int64 counts of the integers 0 .. bins − 1."""
    xp = namespace(values)
    flat = xp.reshape(xp.astype(values, xp.int64), (-1,))
    if is_cupy_array(flat):  # its bincount synchronises twice, and before 14.2 refuses an empty array
        counts = xp.zeros((bins,), dtype=xp.uint64, device=device_of(flat))
        if flat.size:
            xp.add.at(counts, flat, 1)
        return counts.view(xp.int64)
    if isinstance(flat, np.ndarray) or is_torch_array(flat):
        return xp.bincount(flat, minlength=bins)
    below = xp.searchsorted(xp.sort(flat), xp.arange(bins + 1, dtype=xp.int64, device=device_of(flat)))
    return xp.astype(below[1:] - below[:-1], xp.int64)


def look_up(table: Array, indices: Array) -> Array:
    xp = namespace(table)
    return xp.reshape(xp.take(table, xp.reshape(xp.astype(indices, xp.int64), (-1,))), indices.shape)


def look_up_pairs(table: Array, first: Array, second: Array) -> Array:
    xp = namespace(table)
    return look_up(xp.reshape(table, (-1,)), xp.astype(first, xp.int32) * 256 + xp.astype(second, xp.int32))


def binary(is_ink: Array) -> Array:
    xp = namespace(is_ink)
    return xp.astype(~is_ink, xp.uint8) * 255
