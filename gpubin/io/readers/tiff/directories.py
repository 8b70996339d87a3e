"""Finds a TIFF's pages. Every use of tifffile's undocumented parts is in this file."""

import struct
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np
import tifffile
from PIL.ExifTags import Base as Tag
from tifffile import FILETYPE, PHOTOMETRIC, TiffPage

from gpubin.io.readers.base import unsupported
from gpubin.io.readers.samples import Samples

ByteOrder = Literal["<", ">"]

# Tags without which pixels are misread: sizes, depth, strips, tiles, palette, sample format, JPEG tables.
_LAYOUT_TAGS = {256, 257, 258, 259, 262, 273, 277, 278, 279, 284, 317, 320, 322, 323, 324, 325, 338, 339, 347}
_LONGEST_THUMBNAIL = 512


class Entry(NamedTuple):
    """All that is kept of a page until it is read."""

    offset: int  # of its directory
    following: int  # that of the next one, or 0
    width: int
    height: int
    is_reduced: bool
    is_tiled: bool
    resolution: object


class Directories:
    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        # The flags turn off shortcuts for microscopes' files, which skip directories.
        self._tiff = tifffile.TiffFile(file, name="scan", is_lsm=False, is_ndpi=False, is_scanimage=False)
        self.size: int = self._tiff.filehandle.size
        self.byte_order: ByteOrder = self._tiff.byteorder
        self.first_link = (8 if self._tiff.is_bigtiff else 4), self._tiff.tiff.offsetformat

    def close(self) -> None:
        self._tiff.close()

    def pages(self) -> list[Entry]:
        """Some programs mark real pages as reduced, so a thumbnail must also look like one."""
        found = list(self._entries())
        copies: set[int] = set()
        for order in (found, found[::-1]):
            full = None
            for entry in order:
                if not entry.is_reduced:
                    full = entry
                elif full and _is_small_copy(entry, full):
                    copies.add(entry.offset)
        return [entry for entry in found if entry.offset not in copies]

    def tags_at(self, offset: int) -> TiffPage:
        self._tiff.filehandle.seek(offset)
        page = TiffPage(self._tiff, 0)
        if not all(isinstance(each, int | np.integer) for each in (*page.dataoffsets, *page.databytecounts)):
            raise ValueError("the places of its strips or tiles are not numbers")
        return page

    def read(self, offset: int, size: int, what: str) -> bytes:
        if offset + size > self.size:
            raise ValueError(f"the file ends before {what}")
        self.file.seek(offset)
        return self.file.read(size)

    def read_into(self, samples: Samples, offset: int) -> None:
        self.file.seek(min(offset, self.size))
        if self.file.readinto(samples.data) < samples.nbytes:  # type: ignore[attr-defined]
            raise ValueError("the file ends before its pixels do")
        if not samples.dtype.newbyteorder(self.byte_order).isnative:
            samples.byteswap(inplace=True)

    def _entries(self) -> Iterator[Entry]:
        """Follows the chain itself: tifffile takes a broken link for the end, and drops tags it cannot read."""
        form = self._tiff.tiff
        seen: set[int] = set()
        offset = self._number(*self.first_link)
        while offset:
            if offset in seen:
                raise ValueError("its list of pages runs in a circle")
            seen.add(offset)
            start = offset + form.tagnosize
            end = start + self._number(offset, form.tagnoformat) * form.tagsize
            following = self._number(end, form.offsetformat)
            page = self.tags_at(offset)
            codes = {self._number(at, f"{form.byteorder}H") for at in range(start, end, form.tagsize)}
            if any(code not in page.tags for code in codes & _LAYOUT_TAGS):
                raise ValueError(f"the tags of page {len(seen)} break off")
            if page.is_reduced and page.subifds:  # TIFF/EP puts the thumbnail first, and the page below it
                below = (self.tags_at(at) for at in page.subifds if at < self.size)
                page = max([page, *below], key=lambda each: each.imagewidth * each.imagelength)
            if not page.subfiletype & FILETYPE.MASK or page.photometric != PHOTOMETRIC.MASK:
                size, resolution = (page.imagewidth, page.imagelength), page.tags.valueof(Tag.XResolution)
                yield Entry(page.offset, following, *size, page.is_reduced, page.is_tiled, resolution)
            offset = following

    def _number(self, offset: int, form: str) -> int:
        return int(struct.unpack(form, self.read(offset, struct.calcsize(form), "its list of pages does"))[0])


def decompressor(compression: int) -> Callable[..., Any]:
    try:
        return tifffile.TIFF.DECOMPRESSORS[compression]
    except KeyError:
        raise unsupported(f"a TIFF with compression {getattr(compression, 'name', compression)}") from None


def unpredictor(predictor: int) -> Callable[..., Any]:
    try:
        return tifffile.TIFF.UNPREDICTORS[predictor]
    except KeyError:
        raise unsupported(f"a TIFF with predictor {predictor}") from None


def gives_pixels(compression: int) -> bool:
    """Whether each strip is a picture in a format of its own, such as JPEG 2000, and not just bytes."""
    return compression in tifffile.TIFF.IMAGE_COMPRESSIONS


def _is_small_copy(small: Entry, full: Entry) -> bool:
    """Whether it is that page's thumbnail, or a level of its pyramid."""
    (short, long), (full_short, full_long) = (sorted((each.width, each.height)) for each in (small, full))
    if long <= min(_LONGEST_THUMBNAIL // 2, full_long / 4):  # these may be padded to any shape
        return True
    has_its_shape = abs(short * full_long - long * full_short) <= (1 + short / 100) * (full_long + full_short)
    if not has_its_shape or long > full_long / 2 + 1:
        return False
    # A postcard has the shape of a letter, but it also has the letter's resolution.
    is_scanned_alike = small.resolution == full.resolution and not small.is_tiled
    return long <= _LONGEST_THUMBNAIL or not is_scanned_alike
