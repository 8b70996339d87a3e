"""A perceptual hash, by which a page is known again in another format, depth or size.

Fingerprints are stored in model files, so any change to how they are made needs a new VERSION.
"""

import functools
import hashlib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

VERSION = 1

_FINE, _COARSE = 48, 12  # the thumbnails' sides: one shows where words are, and the other stains and shadows
_BITS = 384  # for each thumbnail
_MOST_DIFFERENT_BITS = 76  # of those; unrelated pages differ in about half
_FEATURELESS = 1e-6  # of the brightest grey; under it there is only rounding
_WELL_FORMED = re.compile(rf"[0-9a-f]{{{2 * _BITS // 4}}}")


def fingerprint(grey: NDArray[Any]) -> str:
    """The signs of fixed random projections of two thumbnails (Charikar's SimHash), in hexadecimal.

    The thumbnails are too coarse to hold text, so nothing can be read from it.
    """
    fine = Image.fromarray(grey.astype(np.float32)).resize((_FINE, _FINE), Image.Resampling.BILINEAR)
    coarse = fine.resize((_COARSE, _COARSE), Image.Resampling.BILINEAR)
    return "".join(_signs(np.asarray(each, np.float64)) or _exact_hash(grey) for each in (fine, coarse))


def is_fingerprint(value: object) -> bool:
    return isinstance(value, str) and _WELL_FORMED.fullmatch(value) is not None


def is_among(page: str, others: Iterable[str]) -> bool:
    """Whether one of the other fingerprints is of the same page, by both thumbnails."""
    bits = int(page, 16)
    differences = (divmod(bits ^ int(other, 16), 1 << _BITS) for other in others)
    return any(max(map(int.bit_count, halves)) <= _MOST_DIFFERENT_BITS for halves in differences)


def _signs(thumbnail: NDArray[np.float64]) -> str | None:
    # The mixed derivative drops what the pages of a book share: margins, and the pitch of the lines.
    detail = np.diff(np.diff(thumbnail, axis=0), axis=1).ravel()
    typical = np.abs(detail).mean()
    if typical <= _FEATURELESS * thumbnail.max():
        return None
    # Clipped, so that a letterhead or the corners of a dark surround do not outvote the rest.
    return np.packbits(_projections(detail.size) @ detail.clip(-typical, typical) > 0).tobytes().hex()


def _exact_hash(grey: NDArray[Any]) -> str:
    """For a page with no features, which would otherwise match every other such page."""
    return hashlib.shake_128(repr(grey.shape).encode() + grey.tobytes()).hexdigest(_BITS // 8)


@functools.cache
def _projections(length: int) -> NDArray[np.floating[Any]]:
    """Rows of weights around 0. They come from a hash, since NumPy's generators may change between releases."""
    stream = hashlib.shake_128(b"gpubin page fingerprint").digest(_BITS * length)
    return np.frombuffer(stream, np.uint8).reshape(_BITS, length) - 127.5
