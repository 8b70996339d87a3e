"""Reads PDF by drawing each page with PDFium, on the pixel grid of its scan.

Taking the images out would be simpler, but would lose whatever is made of strips, layers, masks or type.
"""

import contextlib
import io
import tempfile
import threading
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pypdfium2 as pdfium  # type: ignore[import-untyped]
from numpy.typing import NDArray
from pypdfium2 import raw

from gpubin.io.page import Dpi, Page
from gpubin.io.readers.base import UnreadableError, check_size
from gpubin.io.readers.pdf.document import Document, with_proper_end
from gpubin.io.readers.pdf.layout import Matrix, items, matrix_of, scan_size, to_unit_square
from gpubin.io.readers.pdf.objects import Findings, Objects
from gpubin.io.readers.pdf.words import read_words
from gpubin.io.resolution import plausible_dpi
from gpubin.io.tags import PDF_KEYS, descriptive

_PDFIUM = threading.RLock()  # it allows one thread at a time, even on different documents


class _Grid(NamedTuple):
    width: int
    height: int
    dpi: Dpi | None


class PdfReader:
    def __init__(self, file: BinaryIO, max_pixels: int) -> None:
        self._max_pixels = max_pixels
        with _PDFIUM, contextlib.ExitStack() as stack:
            file = stack.enter_context(with_proper_end(file))
            self._document = stack.enter_context(contextlib.closing(Document(file)))
            if self._document.is_encrypted:  # with no password
                file = stack.enter_context(tempfile.TemporaryFile())
                self._document.save_decrypted(file)
            self._objects = Objects(file, max_pixels)
            if len(self._objects) != len(self._document):
                raise ValueError("its list of pages is broken")
            self._tags = descriptive(self._objects.information(), PDF_KEYS)
            self._grids = [self._grid(index) for index in range(len(self._document))]
            self.sizes = [check_size(grid.width, grid.height, max_pixels) for grid in self._grids]
            self._stack = stack.pop_all()

    def read(self, index: int) -> tuple[Page, object]:
        findings = self._objects.check_data(index)
        width, height, dpi = self._grids[index]
        with _PDFIUM, self._document.page(index) as page:
            to_pixels = to_unit_square(page) @ np.diag([width, height, 1])
            words = read_words(page, to_pixels)
            images = [(item, outer) for item, outer in items(page) if item.type == raw.FPDF_PAGEOBJ_IMAGE]
            for image, outer in images:
                _mend(image, findings)
                _snap(image, outer @ to_pixels)
            pixels = _draw(page, width, height)
            if findings.unchecked and (len(images) > 1 or _is_mostly_white(pixels)):
                for image, _ in images:
                    _check_decodes(image, findings)
        is_grey = all((rows[..., 1:] == rows[..., :1]).all() for rows in (pixels[::64], pixels))
        pixels = pixels[..., 0].copy() if is_grey else pixels
        return Page(pixels, dpi, self._tags, words, tuple(findings.doubts)), None

    def close(self) -> None:
        with _PDFIUM:
            self._stack.close()

    def _grid(self, index: int) -> _Grid:
        finest_masks = self._objects.mask_sizes(index)
        with self._document.page(index) as page:
            inches = np.array(page.get_size()) * self._objects.unit(index) / 72
            size = scan_size(page, finest_masks, inches, self._max_pixels)
        width, height = (max(1, round(side)) for side in size)
        return _Grid(width, height, plausible_dpi(*(size / inches).tolist()))


def _mend(image: Any, findings: Findings) -> None:
    if findings.mended and (whole := findings.mended.get(bytes(image.get_data(decode_simple=True)))):
        image.load_jpeg(io.BytesIO(whole), inline=True)


def _is_mostly_white(pixels: NDArray[np.uint8]) -> bool:
    """Otherwise the page's one image has been drawn, and need not be decoded a second time."""
    return bool(np.mean(pixels[::8, ::8] == 255) > 0.5)


def _check_decodes(image: Any, findings: Findings) -> None:
    """PDFium leaves out an image that it cannot decode, and reports nothing."""
    if image.get_px_size() in findings.unchecked:
        if not (bitmap := raw.FPDFImageObj_GetBitmap(image)):
            raise UnreadableError(
                "an image in it cannot be decoded; check the PDF in a viewer, and save it again"
            )
        raw.FPDFBitmap_Destroy(bitmap)


def _snap(image: Any, to_pixels: Matrix) -> None:
    """PDFium stretches an image over every pixel it touches, so a rounding error would blur all of it."""
    placed = matrix_of(image) @ to_pixels
    sides, whole = placed[:2, :2], np.rint(placed[:2, :2])
    if np.count_nonzero(whole) != 2 or abs(np.linalg.det(whole)) < 0.5:  # skewed, or next to nothing
        return
    own = np.array(image.get_px_size())[:, None] * np.sign(whole)
    whole = np.where(abs(sides - own) < 1, own, whole)
    inset = 0.1 * np.sign(whole)
    placed[2, :2] = np.floor(placed[2, :2] + 0.501) + inset.sum(axis=0)
    placed[:2, :2] = whole - 2 * inset
    image.set_matrix(pdfium.PdfMatrix(*(placed @ np.linalg.inv(to_pixels))[:, :2].ravel()))


def _draw(page: Any, width: int, height: int) -> NDArray[np.uint8]:
    pixels = np.full((height, width, 3), 255, np.uint8)
    bitmap = raw.FPDFBitmap_CreateEx(width, height, raw.FPDFBitmap_BGR, pixels.ctypes.data, 3 * width)
    if not bitmap:
        raise UnreadableError(f"a page of {width}×{height} is too large to draw; export its images as TIFF")
    try:
        raw.FPDF_RenderPageBitmap(bitmap, page, 0, 0, width, height, 0, raw.FPDF_ANNOT)
    finally:
        raw.FPDFBitmap_Destroy(bitmap)
    return pixels[..., ::-1]
