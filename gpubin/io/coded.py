"""Results as their files hold them. Pages move from file to file in this form, with no loss and no decoding."""

import io
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, TiffImagePlugin
from PIL.ExifTags import Base as Tag

from gpubin.io.page import Dpi, Page, Tags, Word

_JPEG_QUALITY = 80
_LONGEST_JPEG_SIDE = 65_500
_GREY_CHROMA = 3  # levels; JPEG scans of grey things have this much


class Picture(NamedTuple):
    """A JPEG that lies over a page."""

    box: tuple[int, ...]  # left, top, width and height, in the page's pixels
    size: tuple[int, int]  # its own width and height
    is_grey: bool
    jpeg: bytes
    mask: bytes | None  # Group 4, black where it shows; a rectangle has none


class CodedPage(NamedTuple):
    size: tuple[int, int]  # width and height
    group4: bytes
    dpi: Dpi | None
    tags: Tags
    words: tuple[Word, ...] = ()
    pictures: tuple[Picture, ...] = ()


def coded(page: Page | CodedPage) -> CodedPage:
    if isinstance(page, CodedPage):
        return page
    height, width = page.pixels.shape
    return CodedPage((width, height), group4(page.pixels), page.dpi, page.tags, page.words)


def coded_picture(pixels: NDArray[np.uint8], inside: NDArray[np.bool_], box: tuple[int, ...]) -> Picture:
    """What is not `inside` is made one colour, so the JPEG holds nothing of the text around a cut-out."""
    if max(inside.shape) > _LONGEST_JPEG_SIDE:
        raise ValueError(f"a picture is over {_LONGEST_JPEG_SIDE} pixels long, too long for JPEG; dither it")
    mask = None
    if not inside.all():
        mask, pixels = group4(~inside), pixels.copy()
        pixels[~inside] = np.median(pixels[~inside][::16], axis=0)
    image, jpeg = Image.fromarray(pixels), io.BytesIO()
    if image.mode == "RGB":
        _, *chromas = (band.getextrema() for band in image.convert("YCbCr").split())
        if np.abs(np.array(chromas) - 128).max() <= _GREY_CHROMA:
            image = image.convert("L")
    image.save(jpeg, "JPEG", quality=_JPEG_QUALITY, optimize=True)
    return Picture(box, image.size, image.mode == "L", jpeg.getvalue(), mask)


def group4(pixels: NDArray[Any]) -> bytes:
    """The page as one CCITT T.6 stream, in which a set bit is ink."""
    import imagecodecs

    # Both go through libtiff, but Pillow takes twice as long to hand it the bits.
    encoded = io.BytesIO(
        imagecodecs.tiff_encode(
            pixels == 0, compression="ccittfax4", photometric="miniswhite", rowsperstrip=len(pixels)
        )
    )
    tags = TiffImagePlugin.ImageFileDirectory_v2(encoded.read(8))
    encoded.seek(tags.next)
    tags.load(encoded)
    (start,), (size,) = tags[Tag.StripOffsets], tags[Tag.StripByteCounts]
    encoded.seek(start)
    return encoded.read(size)
