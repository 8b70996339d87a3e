"""Reads TIFF through tifffile, which keeps every depth and layout."""

import functools
import math
import struct
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import tifffile
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import TiffImageFile
from tifffile import COMPRESSION, EXTRASAMPLE, FILETYPE, PHOTOMETRIC, TiffPage

from gpubin.api.pil import pil_to_array
from gpubin.io.page import Page
from gpubin.io.readers import streams
from gpubin.io.readers.base import UnreadableError, check_size
from gpubin.io.readers.orientation import as_stored
from gpubin.io.readers.samples import Samples, cmyk_to_rgb, full_range, white_of
from gpubin.io.resolution import dpi_from_tags
from gpubin.io.tags import TIFF_CODES, descriptive

_COLOUR_CHANNELS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.CIELAB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_FAX = (COMPRESSION.CCITTRLE, COMPRESSION.CCITTFAX3, COMPRESSION.CCITTFAX4)
_T4_OPTIONS = 292
# Tags without which pixels are misread: sizes, depth, strips, tiles, palette, sample format, JPEG tables.
_LAYOUT_TAGS = {256, 257, 258, 259, 262, 273, 277, 278, 279, 284, 317, 320, 322, 323, 324, 325, 338, 339, 347}


class TiffReader:
    def __init__(self, file: BinaryIO, max_pixels: int) -> None:
        self._file = file
        # The flags turn off shortcuts for microscopes' files, which skip directories.
        self._tiff = tifffile.TiffFile(file, name="scan", is_lsm=False, is_ndpi=False, is_scanimage=False)
        found = list(self._directories())
        largest = max((_area(page) for page in found if not page.is_reduced), default=0)
        # Some programs mark real pages as reduced, so a thumbnail must also be small.
        self._pages = [page for page in found if not (page.is_reduced and _area(page) < largest)]
        self.sizes = [check_size(page.imagewidth, page.imagelength, max_pixels) for page in self._pages]
        for page in self._pages:
            if page.is_tiled:  # a tile may be larger than its page
                check_size(page.tilewidth, page.tilelength, max(max_pixels, 1 << 24))
        if not self._pages:
            raise ValueError("it lists no pages")

    def read(self, index: int) -> tuple[Page, object]:
        page = self._pages[index]
        if page.photometric not in _COLOUR_CHANNELS or page.imagedepth > 1:
            raise UnreadableError("it holds raw sensor data or a volume; export it as a grey or RGB TIFF")
        self._check_data(page)
        pixels = self._through_pillow(page) if _needs_libtiff(page) else _interpret(page, _samples(page))
        values = {code: page.tags.valueof(code) for code in (Tag.ResolutionUnit, *TIFF_CODES.values())}
        for code in (Tag.XResolution, Tag.YResolution):
            values[code] = _ratio(page.tags.valueof(code))
        values = {code: value for code, value in values.items() if value is not None}
        orientation = page.tags.valueof(Tag.Orientation)
        return Page(pixels, dpi_from_tags(values), descriptive(values, TIFF_CODES)), orientation

    def close(self) -> None:
        self._tiff.close()

    def _directories(self) -> Iterator[TiffPage]:
        """Follows the chain itself: tifffile takes a broken link for the end, and drops tags it cannot read."""
        form, handle = self._tiff.tiff, self._tiff.filehandle
        seen: set[int] = set()
        offset = self._number(8 if self._tiff.is_bigtiff else 4, form.offsetformat)
        while offset:
            if offset in seen:
                raise ValueError("its list of pages runs in a circle")
            seen.add(offset)
            start = offset + form.tagnosize
            end = start + self._number(offset, form.tagnoformat) * form.tagsize
            following = self._number(end, form.offsetformat)
            page = self._directory(offset, len(seen) - 1)
            codes = {self._number(at, f"{form.byteorder}H") for at in range(start, end, form.tagsize)}
            if any(code not in page.tags for code in codes & _LAYOUT_TAGS):
                raise ValueError(f"the tags of page {len(seen)} break off")
            if page.is_reduced and page.subifds:  # TIFF/EP puts the thumbnail first, and the page below it
                below = (self._directory(at, len(seen) - 1) for at in page.subifds if at < handle.size)
                page = max([page, *below], key=_area)
            if not page.subfiletype & FILETYPE.MASK or page.photometric != PHOTOMETRIC.MASK:
                yield page
            offset = following

    def _directory(self, offset: int, index: int) -> TiffPage:
        self._tiff.filehandle.seek(offset)
        return TiffPage(self._tiff, index)

    def _number(self, offset: int, form: str) -> int:
        data = self._bytes(offset, struct.calcsize(form), "its list of pages")
        return int(struct.unpack(form, data)[0])

    def _bytes(self, offset: int, size: int, what: str) -> bytes:
        if offset + size > self._tiff.filehandle.size:
            raise ValueError(f"the file ends before {what} does")
        self._file.seek(offset)
        return self._file.read(size)

    def _check_data(self, page: TiffPage) -> None:
        if page.compression == COMPRESSION.OJPEG:  # its strips need not be listed
            return
        count = math.prod(page.chunked)
        pieces = list(zip(page.dataoffsets, page.databytecounts, strict=False))[:count]
        if len(pieces) < count or not all(offset and size for offset, size in pieces):
            raise ValueError("some of its strips or tiles were never written")
        if page.compression == COMPRESSION.NONE:  # too few bytes cannot be overlooked there
            return
        for index, (offset, size) in enumerate(pieces):
            if offset + size > self._tiff.filehandle.size:
                raise ValueError("the file ends before its pixels do")
            if page.compression in _FAX:
                _check_fax(page, self._bytes(offset, size, "a strip"), index)
            elif page.compression == COMPRESSION.JPEG:
                data = self._bytes(offset, size, "a strip")
                whole = page.jpegtables[:-2] + data[2:] if page.jpegtables else data
                streams.check_jpeg(whole, page.shaped[-1])

    def _through_pillow(self, page: TiffPage) -> Samples:
        self._file.seek(0)
        image = TiffImageFile(self._file)
        image.seek(page.index)
        orientation = image.getexif().get(Tag.Orientation)  # Pillow applies it, and then forgets it
        image.load()
        return as_stored(pil_to_array(image), orientation)


def _area(page: TiffPage) -> int:
    return page.imagewidth * page.imagelength


def _ratio(value: Any) -> float | None:
    if isinstance(value, tuple):
        return value[0] / value[1] if len(value) == 2 and value[1] else None
    return value if isinstance(value, int | float) else None


def _check_fax(page: TiffPage, data: bytes, index: int) -> None:
    if page.fillorder == 2:
        data = bytes(imagecodecs.bitorder_decode(data))
    if page.is_tiled:
        width, rows = page.tilewidth, page.tilelength
    else:
        width, rows = page.imagewidth, min(page.rowsperstrip, page.imagelength - index * page.rowsperstrip)
    decode: Callable[..., Samples] = imagecodecs.ccittfax4_decode
    if page.compression == COMPRESSION.CCITTFAX3:
        decode = functools.partial(imagecodecs.ccittfax3_decode, t4options=page.tags.valueof(_T4_OPTIONS, 0))
    elif page.compression == COMPRESSION.CCITTRLE:
        decode = imagecodecs.ccittrle_decode
    streams.check_fax(decode, data, width, rows)


def _needs_libtiff(page: TiffPage) -> bool:
    """The colour spaces that tifffile leaves as they are, and the JPEG of before 1995."""
    if page.photometric == PHOTOMETRIC.YCBCR:
        return page.compression != COMPRESSION.JPEG or page.planarconfig != 1
    return page.photometric == PHOTOMETRIC.CIELAB or page.compression == COMPRESSION.OJPEG


def _samples(page: TiffPage) -> Samples:
    """(H, W, C), of an unsigned or floating type."""
    stored = page.asarray(squeeze=False, maxworkers=1)[:, 0]  # planes, rows, columns, channels
    samples: Samples = stored[0] if len(stored) == 1 else np.moveaxis(stored[..., 0], 0, -1)
    if samples.dtype == bool:
        return samples.view(np.uint8)
    if samples.dtype.kind == "f" or samples.dtype in (np.uint8, np.uint16):
        return samples
    if samples.min() < 0:
        raise UnreadableError("it holds negative values; save it with unsigned samples of 8 or 16 bits")
    return (samples >> 16 if samples.max() > 65535 else samples).astype(np.uint16)


def _interpret(page: TiffPage, samples: Samples) -> Samples:
    colours = _COLOUR_CHANNELS[PHOTOMETRIC(page.photometric)]
    # A fourth channel that no tag explains is alpha, as in Pillow.
    extra = page.extrasamples[0] if page.extrasamples else EXTRASAMPLE.UNASSALPHA
    samples = samples[..., : colours + (extra != EXTRASAMPLE.UNSPECIFIED)]
    if page.photometric == PHOTOMETRIC.PALETTE:
        return np.dstack([_palette(page)[samples[..., 0]], samples[..., 1:].astype(np.uint8)])
    if samples.dtype.kind != "f":
        samples = full_range(samples, _stated_white(page, samples))
    if extra == EXTRASAMPLE.ASSOCALPHA and samples.shape[2] > colours:
        samples, alpha = samples[..., :colours], samples[..., colours:]
        if page.photometric not in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED):  # there, zero is paper
            samples = np.minimum(samples, alpha) + (white_of(samples) - alpha)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        samples[..., 0] = white_of(samples) - samples[..., 0]
    elif page.photometric == PHOTOMETRIC.SEPARATED:
        samples = cmyk_to_rgb(samples)
    return samples[..., 0] if samples.shape[2] == 1 else samples


def _stated_white(page: TiffPage, samples: Samples) -> int | None:
    """The highest value that a sample can have, or None if only the pixels can tell."""
    bits = page.bitspersample
    if isinstance(bits, tuple):  # tifffile stretches unequal depths itself
        return None
    if bits < 16:
        return (1 << bits) - 1
    stated = np.max(page.tags.valueof(Tag.MaxSampleValue, 0))
    if stated in (1023, 4095, 16383) and samples.max() <= stated:
        return int(stated)
    if page.photometric in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED):
        # Here low values are what a blank page has, so only the ink of a 12-bit page is evidence.
        return 4095 if 2048 <= samples.max() <= 4095 else 65535
    return None


def _palette(page: TiffPage) -> Samples:
    if page.colormap is None:
        raise ValueError("its palette is missing")
    colours: Samples = page.colormap.T
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)  # some programs write 8 bits
