"""Reads HEIC, through the `heic` extra. Each top-level image is a page; thumbnails and depth maps are not."""

from typing import Any, BinaryIO

import numpy as np
import pillow_heif
from PIL.ExifTags import Base as Tag

from gpubin.io.page import Page
from gpubin.io.readers.base import KnownSizes, check_size
from gpubin.io.readers.metadata import exif_of, exif_tags
from gpubin.io.readers.orientation import as_stored
from gpubin.io.readers.samples import full_range, on_paper
from gpubin.io.resolution import dpi_from_tags


class HeifReader(KnownSizes):
    def __init__(self, file: BinaryIO, max_pixels: int) -> None:
        self._data = file.read()
        self.sizes = [check_size(image.size[0], image.size[1], max_pixels) for image in self._open()]

    def read(self, index: int) -> tuple[Page, object]:
        image = self._open()[index]  # afresh, since an open file keeps all that it has decoded
        pixels = np.array(image)
        if pixels.dtype != np.uint8:
            pixels = full_range(pixels, (1 << image.info["bit_depth"]) - 1)
        if image.premultiplied_alpha:
            pixels = on_paper(pixels[..., :-1], pixels[..., -1:])
        # libheif has turned it as the container says, which EXIF only repeats.
        exif = exif_of(image.info)
        orientation = exif.get(Tag.Orientation)
        return Page(as_stored(pixels, orientation), dpi_from_tags(exif), exif_tags(exif)), orientation

    def close(self) -> None:
        pass

    def _open(self) -> Any:
        return pillow_heif.open_heif(self._data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
