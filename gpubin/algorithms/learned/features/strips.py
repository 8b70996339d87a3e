"""Cutting a batch into parts of a few megapixels, so that memory does not grow with the page."""

from collections.abc import Iterator
from dataclasses import dataclass

from gpubin.backends.batch import Batch, Layout
from gpubin.backends.primitives import Primitives


@dataclass(frozen=True)
class Strip:
    """Some whole pages, or some rows of one with a halo. Either lies in one piece, so nothing is copied."""

    pages: slice
    layout: Layout
    span: slice  # of the batch's pixels
    core: slice  # of the strip's pixels: those outside the halo

    def of(self, plane: Batch) -> Batch:
        return Batch(plane.data[self.span], self.layout)


def strips(layout: Layout, halo: int, pixels: int, ops: Primitives) -> Iterator[Strip]:
    """Their cores, end to end, are the batch. On a CPU each has about so many pixels."""
    # A GPU needs more at once to be kept busy, and a batch is cut for methods that take far less memory.
    budget = pixels * min(max(ops.batch_pixels() >> 24, 1), 8)
    offsets, first = layout.offsets, 0
    while first < len(layout):
        end = first + 1
        while end < len(layout) and offsets[end + 1] - offsets[first] <= budget:
            end += 1
        size, pages = offsets[end] - offsets[first], slice(first, end)
        if size <= budget:
            yield Strip(
                pages, Layout(layout.shapes[pages]), slice(offsets[first], offsets[end]), slice(0, size)
            )
        else:
            yield from _rows(layout, first, halo, budget)
        first = end


def _rows(layout: Layout, page: int, halo: int, budget: int) -> Iterator[Strip]:
    (height, width), offset = layout.shapes[page], layout.offsets[page]
    rows = max(budget // width - 2 * halo, 2 * halo, 1)
    for top in range(0, height, rows):
        bottom = min(top + rows, height)
        start, stop = max(top - halo, 0), min(bottom + halo, height)
        span = slice(offset + start * width, offset + stop * width)
        core = slice((top - start) * width, (bottom - start) * width)
        yield Strip(slice(page, page + 1), Layout(((stop - start, width),)), span, core)
