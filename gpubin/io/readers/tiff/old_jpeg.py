"""The JPEG in TIFF of before 1995, whose many dialects only libtiff knows."""

import mmap
import struct

import imagecodecs
import numpy as np
from PIL.ExifTags import Base as Tag
from tifffile import TiffPage

from gpubin.io.readers.codings import jpeg
from gpubin.io.readers.samples import Samples
from gpubin.io.readers.tiff.directories import Directories


def decode_old_jpeg(source: Directories, page: TiffPage) -> Samples:
    """Grey or RGB, as it is stored."""
    _check_data(source, page)
    # Its tables may lie anywhere, so libtiff gets the whole file: a private view that starts at this page.
    with mmap.mmap(source.file.fileno(), 0, access=mmap.ACCESS_COPY) as view:
        at, form = source.first_link
        struct.pack_into(form, view, at, page.offset)
        if orientation := page.tags.get(Tag.Orientation):  # libtiff would apply half of it
            struct.pack_into(f"{source.byte_order}H", view, orientation.valueoffset, 1)
        pixels = np.asarray(imagecodecs.tiff_decode(view))
    if pixels.ndim == 3 and pixels.shape[:2] != (page.imagelength, page.imagewidth):
        pixels = np.moveaxis(pixels, 0, -1)
    return pixels[..., :3] if pixels.ndim == 3 else pixels


def _check_data(source: Directories, page: TiffPage) -> None:
    """libtiff fills in what is missing. The stated sizes are often wrong, so less can be checked than usual."""
    for offset, size in zip(page.dataoffsets, page.databytecounts, strict=False):
        data = source.read(offset, max(1, min(size, source.size - offset)), "its pixels do")
        if len(data) < size and jpeg.END not in data:
            raise ValueError("the file ends before its pixels do")
        if len(page.dataoffsets) == 1 and data.startswith(jpeg.START):  # an ordinary JPEG
            jpeg.check_jpeg(jpeg.mended(data))
