"""Applies a colour profile to a decoded JPEG, with the very result that drawing it would have.

PDFium converts every pixel, which takes several times as long as decoding it. A book's scans have few colours
among them, so here PDFium converts each colour once, and the pixels are looked up.
"""

import contextlib
import functools
import io
import mmap

import numpy as np
import pypdfium2 as pdfium  # type: ignore[import-untyped]
from numpy.typing import NDArray

from gpubin.io.pdf import ObjectWriter
from gpubin.io.readers.pdf.document import PDFIUM, draw

_RUN = 1 << 15  # pixels at a time, which stay in the cache
_MOST_UNKNOWN = 1 << 20  # pixels that wait for their colours
_SWATCH_WIDTH = 256
_KNOWN = 1 << 24  # above a colour's three bytes


def is_srgb(profile: bytes) -> bool:
    """Whether it is the common sRGB profile, which PDFium knows by its length and name, and does not apply."""
    return len(profile) == 3144 and profile.startswith(b"sRGB IEC61966-2.1", 400)


def from_grey(pixels: NDArray[np.uint8], profile: bytes) -> NDArray[np.uint8]:
    shades = _shades(profile)
    if not (shades == shades[:, :1]).all():
        return shades[pixels]
    looked_up = bytearray(pixels.data).translate(shades[:, 0].tobytes())
    return np.frombuffer(looked_up, np.uint8).reshape(pixels.shape)


def from_rgbx(pixels: NDArray[np.uint8], profile: bytes) -> NDArray[np.uint8]:
    """RGB, from pixels that are padded to four bytes."""
    table, stored = _colours(profile), pixels.view("<u4").ravel()
    result = np.empty((len(stored), 3), np.uint8)
    unknown, count = [], 0
    for start in range(0, len(stored), _RUN):
        found = table.take(stored[start : start + _RUN] & (_KNOWN - 1))
        for channel in range(3):  # much faster than all three at once
            result[start : start + _RUN, channel] = _bytes_of(found)[:, channel]
        unknown.append(start + np.flatnonzero(found < _KNOWN))
        count += len(unknown[-1])
        if count and (count > _MOST_UNKNOWN or start + _RUN >= len(stored)):
            places = np.concatenate(unknown)
            colours = stored[places] & (_KNOWN - 1)
            _learn(table, colours, profile)
            result[places] = _bytes_of(table[colours])[:, :3]
            unknown, count = [], 0
    return result.reshape(*pixels.shape[:2], 3)


@functools.lru_cache(maxsize=4)
def _shades(profile: bytes) -> NDArray[np.uint8]:
    return _converted(np.arange(256, dtype=np.uint8)[:, None], profile)


@functools.lru_cache(maxsize=2)
def _colours(profile: bytes) -> NDArray[np.uint32]:
    """Each colour's result, or 0 until it is met. Only the parts that are used take up memory."""
    return np.frombuffer(mmap.mmap(-1, 4 * _KNOWN, access=mmap.ACCESS_COPY), "<u4")


def _learn(table: NDArray[np.uint32], colours: NDArray[np.uint32], profile: bytes) -> None:
    ordered = np.sort(colours)
    distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])].astype("<u4")
    table[distinct] = _converted(_bytes_of(distinct)[:, :3], profile) @ [1, 1 << 8, 1 << 16] + _KNOWN


def _bytes_of(colours: NDArray[np.uint32]) -> NDArray[np.uint8]:
    return colours.view(np.uint8).reshape(-1, 4)


def _converted(colours: NDArray[np.uint8], profile: bytes) -> NDArray[np.uint8]:
    """Draws a page that has a pixel for each row of `colours`."""
    (count, channels), file = colours.shape, io.BytesIO()
    width, height = _SWATCH_WIDTH, -(-count // _SWATCH_WIDTH)
    objects = ObjectWriter(file)
    tree, space = objects.reserve(), objects.add(f"/N {channels}", profile)
    image = objects.add(
        f"/Subtype /Image /Width {width} /Height {height} /BitsPerComponent 8 "
        f"/ColorSpace [/ICCBased {space} 0 R]",
        colours.tobytes().ljust(width * height * channels, b"\0"),
    )
    contents = objects.add("", f"{width - 0.2} 0 0 {height - 0.2} 0.1 0.1 cm /Swatch Do".encode())
    page = objects.add(
        f"/Type /Page /Parent {tree} 0 R /MediaBox [0 0 {width} {height}] /Contents {contents} 0 R "
        f"/Resources << /XObject << /Swatch {image} 0 R >> >>"
    )
    objects.add(f"/Type /Pages /Count 1 /Kids [{page} 0 R]", number=tree)
    objects.finish(root=objects.add(f"/Type /Catalog /Pages {tree} 0 R"), info=objects.add(""))
    with PDFIUM, contextlib.closing(pdfium.PdfDocument(file.getvalue())) as document:
        return draw(document[0], width, height).reshape(-1, 3)[:count]
