"""A TIFF's pages, with their resolution and descriptive tags."""

from typing import Any, BinaryIO

from PIL.ExifTags import Base as Tag
from tifffile import COMPRESSION, TiffPage

from gpubin.io.page import Page
from gpubin.io.readers.base import KnownSizes, check_size
from gpubin.io.readers.tiff.colour import channels_needed, interpret
from gpubin.io.readers.tiff.directories import Directories
from gpubin.io.readers.tiff.old_jpeg import decode_old_jpeg
from gpubin.io.readers.tiff.pieces import Pieces
from gpubin.io.resolution import dpi_from_tags, photoshop_dpi
from gpubin.io.tags import TIFF_CODES, descriptive


class TiffReader(KnownSizes):
    def __init__(self, file: BinaryIO, max_pixels: int) -> None:
        self._source, self._max_pixels = Directories(file), max_pixels
        self._entries = self._source.pages()
        self.sizes = [check_size(entry.width, entry.height, max_pixels) for entry in self._entries]
        if not self._entries:
            raise ValueError("it lists no pages")

    def read(self, index: int) -> tuple[Page, object]:
        entry = self._entries[index]
        page = self._source.tags_at(entry.offset)
        if page.is_tiled:  # a tile may be larger than its page
            check_size(page.tilewidth, page.tilelength, max(self._max_pixels, 1 << 24))
        channels = channels_needed(page)
        doubts: tuple[str, ...] = ()
        if page.compression == COMPRESSION.OJPEG:
            pixels = decode_old_jpeg(self._source, page)
        else:
            samples, doubts = Pieces(self._source, page, entry.following, self._max_pixels).decode(channels)
            pixels = interpret(page, samples)
        values = _values(page)
        dpi = dpi_from_tags(values) or photoshop_dpi(page.tags.valueof(Tag.ImageResources))
        orientation = page.tags.valueof(Tag.Orientation)
        return Page(pixels, dpi, descriptive(values, TIFF_CODES), doubts=doubts), orientation

    def close(self) -> None:
        self._source.close()


def _values(page: TiffPage) -> dict[int, Any]:
    values = {code: page.tags.valueof(code) for code in (Tag.ResolutionUnit, *TIFF_CODES.values())}
    for code in (Tag.XResolution, Tag.YResolution):
        values[code] = _ratio(page.tags.valueof(code))
    return {code: value for code, value in values.items() if value is not None}


def _ratio(value: Any) -> float | None:
    if isinstance(value, tuple):
        return value[0] / value[1] if len(value) == 2 and value[1] else None
    return value if isinstance(value, int | float) else None
