"""The report's pictures, small enough for a hundred pages to fit in one file."""

import io
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from gpubin.io.binary import Binary, on_white

# Indexed by 2·(the result has ink) + (the truth has ink): paper, missed ink, false ink, found ink.
# The red channel alone is the result, so the report shows both from one picture.
_PALETTE = [255, 255, 255, 255, 0, 255, 0, 176, 0, 0, 0, 0]

_ALL_PICTURES, _SMALLEST, _LARGEST = 200_000_000, 150_000, 2_000_000  # pixels
_LONGEST_SIDE = 16_000  # JPEG and browsers have limits


def size_for(count: int) -> int:
    """The pixels that each of so many pictures may have."""
    return min(_LARGEST, max(_SMALLEST, _ALL_PICTURES // max(count, 1)))


def scan(pixels: NDArray[Any], size: int) -> bytes:
    """A JPEG."""
    return _encoded(
        _shrunk(on_white(pixels, "RGB"), size, Image.Resampling.HAMMING), "JPEG", quality=55, optimize=True
    )


def error_map(result: Binary, truth: Binary, size: int) -> bytes:
    """A PNG, with false ink green and missed ink magenta."""
    picture = Image.fromarray((result == 0) * np.uint8(2) + (truth == 0))
    picture.putpalette(_PALETTE)
    # Sampling keeps each colour's share of the page, and two bits per pixel.
    return _encoded(_shrunk(picture, size, Image.Resampling.NEAREST), "PNG", bits=2)


def _shrunk(picture: Image.Image, size: int, resampling: Image.Resampling) -> Image.Image:
    width, height = picture.size
    scale = min(1, math.sqrt(size / (width * height)), _LONGEST_SIDE / max(width, height))
    return picture.resize((max(1, round(width * scale)), max(1, round(height * scale))), resampling)


def _encoded(picture: Image.Image, file_format: str, **options: Any) -> bytes:
    file = io.BytesIO()
    picture.save(file, file_format, **options)
    return file.getvalue()
