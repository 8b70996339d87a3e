"""A scan and its result on one grid, small enough to check cheaply, with the paper's tone at each place."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.resampling import extended, with_edge_repeated
from gpubin.steps.closing import closing
from gpubin.steps.depth import likely_white
from gpubin.steps.polarity import outliers

Plane = NDArray[np.uint8]
Mask = NDArray[np.bool_]

CELL = 4  # the side of the squares in which tones are averaged and marks are grouped
SAMPLE = np.s_[::3, ::3]  # enough for a page's statistics
_MOST_PIXELS = 3_000_000
_LARGEST_STEP = 4  # beyond it, a page is large because its sheet is, and its print would blur
_STROKE_CELLS = 7  # what is narrower is a mark, and what is wider is the ground that marks lie on
_THICK_STROKE = 5.5  # pixels; half the resolution is then enough
_LONGEST_RUN = 64
_DARKEST_PAPER = 80  # under it, a share of the light is mostly noise

_paper, _grey = np.ogrid[:256, :256]
_CONTRAST = (255 * np.maximum(_paper - _grey, 0) // np.maximum(_paper, _DARKEST_PAPER)).astype(np.uint8)


class Sheet(NamedTuple):
    """Sides are whole numbers of cells. Contrast is the share of the paper's light that is missing, of 255."""

    step: int  # the scan's pixels along one pixel here
    channels: list[Plane]  # one or three, with dark ink
    grounds: list[Plane]  # of each cell, in each channel: its tone with the marks filled in
    tone: Plane  # each cell's mean grey
    shade: Plane  # that grey's contrast with the paper around any shape or picture
    contrast: Plane  # with the ground, in the channel where it is highest
    peak: Plane  # the highest contrast within 3 pixels
    is_core: Mask  # has over half of that
    steepness: Plane  # the range of contrast within 1 pixel
    result: Plane  # 0 where all is ink, and 255 where none is
    cover: Plane  # its mean in each cell
    is_clear: Mask  # the result has no ink within 2 pixels
    grain: int  # the median steepness there

    def is_among_ink(self, cells: tuple[slice, slice]) -> bool:
        """Whether the result has some ink in this part, as it has not around the sheet or on its edge."""
        return bool(self.cover[cells].mean() < 0.99 * 255)


def sheet_of(page: NDArray[Any], result: Plane, polarity: str, ops: Primitives) -> Sheet:
    """The result holds 0 and 255, and may be a whole number of times as large as the page."""
    height, width = page.shape[:2]
    scale = len(result) // height
    step = _step(height * width, stroke_width(result[:: 16 * scale]) / scale)
    channels = _channels(page, step, polarity, ops)
    result = _shrunk(result, step * scale, ops)
    tones = [ops.block_means(channel, CELL) for channel in channels]
    # One cell more of erosion, so that a cell astride the edge of a dark area has the dark side's ground.
    grounds = [lowest(closed(tone, _STROKE_CELLS // 2), 1) for tone in tones]
    contrasts = (_contrast(enlarged(g), channel, ops) for g, channel in zip(grounds, channels, strict=True))
    contrast = functools.reduce(np.maximum, contrasts)
    nearby = highest(contrast, 1)
    steepness, is_clear = nearby - lowest(contrast, 1), lowest(result, 2) == 255
    peak, tone = highest(nearby, 2), grey(tones)
    return Sheet(
        step=step,
        channels=channels,
        grounds=grounds,
        tone=tone,
        shade=_contrast(_paper_around_shapes(tone, ops), tone, ops),
        contrast=contrast,
        peak=peak,
        is_core=contrast > peak >> 1,
        steepness=steepness,
        result=result,
        cover=ops.block_means(result, CELL),
        is_clear=is_clear,
        grain=quantile(steepness[SAMPLE][is_clear[SAMPLE]], 0.5),
    )


def grey(channels: list[Plane]) -> Plane:
    if len(channels) == 1:
        return channels[0]
    red, green, blue = (channel.astype(np.uint16) for channel in channels)
    return ((77 * red + 150 * green + 29 * blue) >> 8).astype(np.uint8)


def quantile(values: Plane, share: float) -> int:
    """0 if there are no values."""
    return int(np.searchsorted(np.cumsum(np.bincount(values.ravel(), minlength=1)), share * values.size))


def stroke_width(rows: Plane) -> float:
    """The mean length of a run of ink in some rows of a result, but for rules and solid shapes; or 0."""
    is_ink = np.pad(rows < 128, ((0, 0), (1, 1))).ravel()
    runs = np.diff(np.flatnonzero(is_ink[1:] != is_ink[:-1]))[::2]
    strokes = runs[runs <= _LONGEST_RUN]
    return float(strokes.mean()) if strokes.size else 0


def closed(plane: Plane, radius: int) -> Plane:
    """`steps.closing`, for a small radius."""
    widened = with_edge_repeated(plane, (radius, radius), (radius, radius))
    return lowest(highest(widened, radius), radius)[radius:-radius, radius:-radius]


def highest(plane: NDArray[Any], radius: int) -> NDArray[Any]:
    """A dilation by a square. For a few pixels, shifts are faster than the window primitive."""
    return _spread(plane, radius, np.maximum)


def lowest(plane: NDArray[Any], radius: int) -> NDArray[Any]:
    return _spread(plane, radius, np.minimum)


def _spread(plane: NDArray[Any], radius: int, extreme: np.ufunc) -> NDArray[Any]:
    for _ in range(2):
        spread = plane.copy(order="K")
        for shift in range(1, radius + 1):
            extreme(spread[shift:], plane[:-shift], out=spread[shift:])
            extreme(spread[:-shift], plane[shift:], out=spread[:-shift])
        plane = spread.T
    return plane


def _step(pixels: int, stroke: float) -> int:
    least = 2 if stroke >= _THICK_STROKE and pixels > _MOST_PIXELS // 3 else 1
    return min(max(math.ceil(math.sqrt(pixels / _MOST_PIXELS)), least), _LARGEST_STEP)


def _paper_around_shapes(tone: Plane, ops: Primitives) -> Plane:
    """A closing as wide as the page. It keeps shadows and surround, which run off the page."""
    coarse = ops.block_means(tone, CELL)
    [paper] = closing(Batch.of([coarse]), min(coarse.shape) | 3, ops)
    return np.ascontiguousarray(enlarged(lowest(paper, 1))[: tone.shape[0], : tone.shape[1]])


def _contrast(paper: Plane, plane: Plane, ops: Primitives) -> Plane:
    [contrast] = ops.look_up_pairs(Batch.of([paper]), Batch.of([plane]), _CONTRAST)
    return np.asarray(contrast)


def enlarged(cells: Plane | Mask) -> NDArray[Any]:
    # Four copies of a byte, several times as fast as `repeat` makes them.
    across = np.multiply(cells, np.uint32(0x01010101), order="C").view(cells.dtype)
    return across.repeat(CELL, axis=0)


def _channels(page: NDArray[Any], step: int, polarity: str, ops: Primitives) -> list[Plane]:
    page = page.reshape(*page.shape[:2], -1)
    colours = [page[..., index] for index in range(3 if page.shape[2] > 2 else 1)]
    if page.dtype == np.uint16:
        white = int(likely_white(np.array([max(colour.max() for colour in colours)], np.int32))[0])
        colours = [(colour >> white.bit_length() - 8).astype(np.uint8) for colour in colours]
    channels = [_shrunk(colour, step, ops) for colour in colours]
    if polarity == "auto":
        darker, brighter = outliers(Batch.of([channels[len(channels) // 2]]), ops)
        polarity = "light" if brighter[0] > darker[0] else "dark"
    if polarity == "light":
        channels = [~channel for channel in channels]
    if page.shape[2] in (2, 4):
        alpha = _shrunk((page[..., -1] >> 8 * (page.itemsize - 1)).astype(np.uint8), step, ops)
        channels = [~(~channel * alpha.astype(np.uint16) // 255).astype(np.uint8) for channel in channels]
    return channels


def _shrunk(plane: Plane, step: int, ops: Primitives) -> Plane:
    if step > 1:
        plane = ops.block_means(np.ascontiguousarray(plane), step)
    return np.ascontiguousarray(extended(plane, CELL))
