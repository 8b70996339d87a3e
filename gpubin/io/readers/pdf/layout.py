"""Where a PDF page's images lie, and so at which resolution to draw it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pypdfium2 import raw  # type: ignore[import-untyped]

from gpubin.io.readers.base import check_size
from gpubin.io.readers.pdf.objects import Size

Matrix = NDArray[np.float64]  # 3×3, for rows (x, y, 1), as in the PDF standard

_TYPE_DPI = 300  # for pages that are not scans
_LEGIBLE_DPI = 150
_FINEST_TEXT_DPI = 610
_LARGEST_LAYERED_PAGE = 75e6  # pixels: A3 at 600 dpi
_SMALL_SHARE = 0.02  # of a page: a logo, a signature
_LEAST_TEXT = 8  # pixels a side; smaller masks are rules and dots
_DEEPEST_FORM = 64  # PDFium draws none deeper


def scan_size(page: Any, masks: dict[Size, Size], inches: Matrix, max_pixels: int) -> Matrix:
    """The page's width and height in pixels, at the finest resolution that covers more than a little of it."""
    to_unit = to_unit_square(page)
    shares: dict[tuple[int, ...], float] = defaultdict(float)
    sizes: dict[tuple[int, ...], Matrix] = {}
    text_layers: set[tuple[int, ...]] = set()
    has_type = False
    for item, outer in items(page):
        if item.type != raw.FPDF_PAGEOBJ_IMAGE:
            has_type = has_type or is_visible(item)
            continue
        own = item.get_px_size()
        check_size(own[0], own[1], max_pixels)
        sides = (matrix_of(item) @ outer @ to_unit)[:2, :2]
        if (share := abs(float(np.linalg.det(sides)))) == 0:
            continue
        dpi = np.array(masks.get(own, own)) / np.hypot(*(sides * inches).T)
        if abs(sides[0, 1]) * inches[1] > abs(sides[0, 0]) * inches[0]:  # it lies on its side
            dpi = dpi[::-1]
        key = tuple(round(value) for value in dpi)
        shares[key] += share
        sizes.setdefault(key, dpi * inches)
        if own in masks and min(masks[own]) >= _LEAST_TEXT:
            text_layers.add(key)
        if share > 0.95:
            has_type = False  # some programs hide the OCR text by laying the scan over it
    large = [size for key, size in sizes.items() if shares[key] >= _SMALL_SHARE]
    size: Matrix = max(large, key=math.prod, default=_TYPE_DPI * inches)
    # A layered scan keeps its text in masks, which on a nearly blank page are small.
    for key in sorted(text_layers, key=lambda key: (-shares[key], key)):
        if _is_text_over(sizes[key], size, inches):
            size = sizes[key]
    if not large:
        return size
    # Type, or a small sharp image, over a coarse background must not be drawn as coarsely.
    mostly_scan = sum(shares.values()) > 0.5
    too_coarse = min(size / inches) < _LEGIBLE_DPI and max(size) < 1500
    finer = any(math.prod(other) > 2 * math.prod(size) for other in sizes.values())
    if (has_type and not mostly_scan) or (too_coarse and (has_type or finer)):
        size = size * np.ceil(_TYPE_DPI * inches / size - 0.01).clip(min=1)
    return size


def _is_text_over(layer: Matrix, size: Matrix, inches: Matrix) -> bool:
    """Whether a small mask is worth drawing the page for. A stamp must not resample a scan that is sharp."""
    ratio = layer / size
    if min(ratio) < 1.2 or max(layer / inches) > _FINEST_TEXT_DPI or math.prod(layer) > _LARGEST_LAYERED_PAGE:
        return False
    return bool(min(size / inches) < 0.99 * _TYPE_DPI or max(abs(ratio - np.rint(ratio))) < 0.01)


def items(page: Any) -> Iterator[tuple[Any, Matrix]]:
    """What is drawn, in order, each with the matrix from the form that it is in to the page."""
    outer = [np.eye(3)]
    for item in page.get_objects(max_depth=_DEEPEST_FORM):
        del outer[item.level + 1 :]
        if item.type == raw.FPDF_PAGEOBJ_FORM:
            outer.append(matrix_of(item) @ outer[-1])
        else:
            yield item, outer[-1]


def is_visible(item: Any) -> bool:
    is_text = item.type == raw.FPDF_PAGEOBJ_TEXT
    return not is_text or raw.FPDFTextObj_GetTextRenderMode(item) != raw.FPDF_TEXTRENDERMODE_INVISIBLE


def matrix_of(item: Any) -> Matrix:
    return np.column_stack([np.reshape(item.get_matrix().get(), (3, 2)), [0.0, 0.0, 1.0]])


def on_whole_pixels(image: Any, to_pixels: Matrix) -> Matrix | None:
    """From the image's unit square to the page's pixels, rounded. None if it is skewed, or next to nothing."""
    placed = matrix_of(image) @ to_pixels
    sides, whole = placed[:2, :2], np.rint(placed[:2, :2])
    if np.count_nonzero(whole) != 2 or abs(np.linalg.det(whole)) < 0.5:
        return None
    own = np.array(image.get_px_size())[:, None] * np.sign(whole)
    placed[:2, :2] = np.where(abs(sides - own) < 1, own, whole)
    placed[2, :2] = np.floor(placed[2, :2] + 0.501)
    return placed


def to_unit_square(page: Any) -> Matrix:
    """From the page's space to the page as it is shown, from (0, 0) at its top left to (1, 1)."""
    left, bottom, right, top = page.get_bbox()
    if right <= left or top <= bottom:
        raise ValueError("a page has no size")
    across, down = 1 / (right - left), 1 / (top - bottom)
    unturned = np.array([[across, 0, 0], [0, -down, 0], [-left * across, top * down, 1]])
    clockwise = np.array([[0, 1, 0], [-1, 0, 0], [1, 0, 1]])
    return np.asarray(unturned @ np.linalg.matrix_power(clockwise, page.get_rotation() // 90), np.float64)
