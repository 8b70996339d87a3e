"""Reads JPEG, PNG, JPEG 2000, BMP, PNM, WebP and GIF.

Pillow reads the headers. It decodes too, unless it would cut the depth to 8 bits or overlook damage.
"""

import importlib
import math
import re
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageFile
from PIL.ExifTags import Base as Tag

from gpubin.api.pil import pil_to_array
from gpubin.io.page import Page, Tags
from gpubin.io.readers import streams
from gpubin.io.readers.base import check_size
from gpubin.io.readers.samples import Samples, full_range
from gpubin.io.resolution import stated_dpi
from gpubin.io.tags import PNG_KEYS, TIFF_CODES, descriptive

_PLUGINS = {"JPEG2000": "Jpeg2K", "WEBP": "WebP"}
_PNG_METADATA = re.compile(rb"\0\0..(?:eXIf|tEXt|[iz]TXt)", re.DOTALL)
_PRECISION_AT = 42  # in a JPEG 2000 codestream: the first component's bits less one, and its sign


class PictureReader:
    def __init__(self, file: BinaryIO, kind: str, max_pixels: int) -> None:
        # Image.open would apply Pillow's own size limit, and take a camera's previews (MPO) for frames.
        name = _PLUGINS.get(kind, kind.capitalize())
        opener = getattr(importlib.import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")
        self._file = file
        self._image: ImageFile.ImageFile = opener(file)
        size = check_size(self._image.width, self._image.height, max_pixels)
        self.sizes = [size] * getattr(self._image, "n_frames", 1)
        self._max_pixels = max_pixels

    def read(self, index: int) -> tuple[Page, object]:
        image = self._image
        image.seek(index)
        check_size(*image.size, self._max_pixels)  # a GIF's frames can grow
        pixels = self._decode() if len(self.sizes) == 1 else None
        if pixels is None:
            pixels = full_range(pil_to_array(image))
        exif = _exif(image)
        page = Page(pixels, stated_dpi(image, exif), _tags(image, exif))
        if index == len(self.sizes) - 1:
            self.close()  # frees Pillow's copy of the pixels before the work starts
        return page, exif.get(Tag.Orientation)

    def close(self) -> None:
        self._image.close()

    def _decode(self) -> Samples | None:
        """None leaves it to Pillow."""
        decoder = _DECODERS.get(self._image.format or "")
        if decoder is None:
            return None
        self._file.seek(0)
        pixels = decoder(self._file.read(), self._image)
        return pixels[..., 0] if pixels is not None and pixels.shape[2:] == (1,) else pixels


def _jpeg(data: bytes, image: ImageFile.ImageFile) -> Samples | None:
    if image.mode == "CMYK":
        streams.check_jpeg(data, 4)
        return None
    # Not straight to grey, which would be faster: JPEG's luma is not quite the grey of its clipped colours.
    return streams.decode_jpeg(data, "GRAY" if image.mode == "L" else "RGB")


def _png(data: bytes, image: ImageFile.ImageFile) -> Samples:
    import imagecodecs

    pixels = full_range(imagecodecs.png_decode(data))
    if _PNG_METADATA.search(data, data.rfind(b"IDAT")):
        image.load()  # Pillow reaches what follows the pixels only by decoding them
    return pixels


def _jpeg2000(data: bytes, image: ImageFile.ImageFile) -> Samples | None:
    streams.check_jpeg2000(data)
    signed, precision = divmod(data[data.index(streams.CODESTREAM) + _PRECISION_AT], 128)
    bits = precision + 1
    if bits == 8 or bits > 16 or signed or image.mode in ("P", "PA", "CMYK"):
        return None
    import imagecodecs

    return full_range(imagecodecs.jpeg2k_decode(data), None if bits == 16 else 2**bits - 1)


def _pnm(data: bytes, image: ImageFile.ImageFile) -> Samples | None:
    decoder, _, start, arguments = image.tile[0]
    if decoder != "ppm" or not isinstance(arguments, tuple):  # which is for a white other than 255
        return None
    white = arguments[-1]
    shape = image.height, image.width, len(image.getbands())
    stored = np.frombuffer(data, ">u2" if white > 255 else "u1", math.prod(shape), start).reshape(shape)
    return full_range(stored.astype(stored.dtype.newbyteorder("=")), None if white == 65535 else white)


_DECODERS = {"JPEG": _jpeg, "PNG": _png, "JPEG2000": _jpeg2000, "PPM": _pnm}


def _exif(image: Image.Image) -> Mapping[int, Any]:
    try:
        exif = Image.Image.getexif(image)  # PNG's own method would decode the pixels again
        return {code: exif[code] for code in exif}
    except Exception:  # garbled metadata is no reason to lose the page
        return {}


def _tags(image: Image.Image, exif: Mapping[int, Any]) -> Tags:
    # Pillow takes EXIF's text for Latin-1, but it is mostly UTF-8.
    texts = {code: text.encode("latin-1", "replace") for code, text in exif.items() if isinstance(text, str)}
    tags = dict(descriptive({**exif, **texts}, TIFF_CODES))
    if image.format == "PNG":
        tags.update(descriptive(image.info, PNG_KEYS))
    return tuple(tags.items())
