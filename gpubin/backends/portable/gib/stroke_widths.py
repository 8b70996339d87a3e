"""Sobel edges and stroke widths of one page. Mirrors kernels/gib/stroke_widths.h."""

from gpubin.backends.batch import Array, namespace
from gpubin.backends.portable.arrays import count_values, padded, shifted_pages


def _sobel(page: Array) -> Array:
    xp = namespace(page)
    view = shifted_pages(xp.astype(page, xp.int32), 3)
    return view[2] + 2 * view[5] + view[8] - view[0] - 2 * view[3] - view[6]


def edge_steepness(page: Array) -> Array:
    xp = namespace(page)
    return xp.astype(xp.abs(_sobel(page)) // 4, xp.uint8)


def stroke_widths(page: Array, steepness: Array, level: Array) -> Array:
    xp, width = namespace(page), page.shape[1]
    steep = xp.astype(steepness, xp.int32)
    beside = padded(steep, 1, 1, axis=1, value=256)  # the first and last columns are never edges
    rows, columns = xp.nonzero((steep > level) & (steep >= beside[:, :width]) & (steep > beside[:, 2:]))
    brightens = xp.take(xp.reshape(_sobel(page), (-1,)), rows * width + columns) > 0
    if rows.shape[0] < 2:
        return count_values(rows[:0], 256)
    gaps = columns[1:] - columns[:-1]
    return count_values(gaps[(rows[1:] == rows[:-1]) & ~brightens[:-1] & brightens[1:] & (gaps < 256)], 256)
