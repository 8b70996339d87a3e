"""Reads a JPEG stream's headers, mends what is harmless, and refuses what is damaged."""

import contextlib
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

JFIF, EXIF, PHOTOSHOP, ADOBE = 0xE0, 0xE1, 0xED, 0xEE
START, END = b"\xff\xd8", b"\xff\xd9"

_MARKER = re.compile(rb"\xff([\xc0-\xcf\xd9-\xfe])")
_END_OF_IMAGE, _START_OF_SCAN, _NUMBER_OF_LINES = 0xD9, 0xDA, 0xDC
_FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
_SEQUENTIAL, _PROGRESSIVE, _LOSSLESS = (0xC0, 0xC1), 0xC2, 0xC3
_DAMAGE = ("Corrupt JPEG data", "Premature end", "Inconsistent progression")  # how libjpeg's warnings start


class Segment(NamedTuple):
    marker: int
    start: int  # of the body
    body: bytes


class Frame(NamedTuple):
    marker: int
    bits: int
    height: int
    width: int
    channels: int

    @property
    def is_lossless(self) -> bool:
        return self.marker & _LOSSLESS == _LOSSLESS

    @property
    def is_huffman(self) -> bool:
        """And so neither arithmetic nor hierarchical."""
        return self.marker <= _LOSSLESS


def segments(data: bytes) -> Iterator[Segment]:
    """Up to the end marker, passing over coded data and stray bytes."""
    at = 0
    while found := _MARKER.search(data, at):
        marker, start = found[1][0], found.end() + 2
        if marker == _END_OF_IMAGE:
            yield Segment(marker, found.end(), b"")
            return
        at = found.end() + max(2, int.from_bytes(data[found.end() : start]))
        yield Segment(marker, start, data[start:at])


def header(data: bytes) -> Iterator[Segment]:
    """Up to the first scan's data."""
    for segment in segments(data):
        yield segment
        if segment.marker == _START_OF_SCAN:
            return


def frame_of(data: bytes) -> Frame:
    for marker, _, body in header(data):
        if marker in _FRAMES and len(body) >= 6:
            return Frame(marker, *struct.unpack_from(">BHHB", body))
    raise ValueError("its JPEG data has no header")


def mended(data: bytes) -> bytes:
    """With its height in its header, and with an end marker. Other data is given back as it is."""
    frame = frame_of(data)
    if frame.height and data.endswith(END):
        return data
    found = list(segments(data))
    if not frame.height:  # a sheet-fed scanner knows it only after the scan, and states it there
        lines = next((each for each in found if each.marker == _NUMBER_OF_LINES), None)
        if lines is None or len(lines.body) != 2:
            raise ValueError("its JPEG data states no height")
        at = next(each.start for each in found if each.marker in _FRAMES) + 1
        data = data[:at] + lines.body + data[at + 2 : lines.start - 4] + data[lines.start + 2 :]
    if found[-1].marker == _END_OF_IMAGE:
        return data
    if not _has_every_scan(frame, found):
        raise ValueError("its JPEG data breaks off")
    if data.endswith(bytes(3)):  # padding, or data that was never written and would decode as pixels
        data = data.rstrip(b"\0")
        data += b"\0" * data.endswith(b"\xff")  # in coded data a zero follows that byte
    return data + END


def decode_jpeg(data: bytes, space: str, **options: Any) -> NDArray[Any] | None:
    """Raises ValueError for damaged data, and gives None for a JPEG too unusual for this decoder."""
    import simplejpeg  # type: ignore[import-untyped]

    damage = None
    for attempt in _attempts(data):
        try:
            pixels: NDArray[Any] = simplejpeg.decode_jpeg(attempt, space, strict=True, **options)
        except ValueError as error:
            damage = error if str(error).startswith(_DAMAGE) else None
        else:
            return pixels
    if damage:
        raise damage
    return None


def is_flawless(data: bytes) -> bool:
    """Whether it decodes as it stands, with no warning. Other decoders may give up on any other."""
    import simplejpeg

    frame = frame_of(data)
    if frame.is_lossless:
        return False
    try:
        space = "CMYK" if frame.channels == 4 else "GRAY"
        simplejpeg.decode_jpeg(data, space, strict=True, min_height=1, min_width=1)
    except ValueError:
        return False
    return True


def check_jpeg(data: bytes) -> None:
    """Raises ValueError for damaged data. In an unusual JPEG, only a break is noticed."""
    frame = frame_of(data)
    if frame.is_lossless:  # libjpeg cannot scale it, and would write past the end of a scaled buffer
        pixels = decode_jpeg(data, {1: "GRAY", 4: "CMYK"}.get(frame.channels, "RGB"))
    else:  # decoding at an eighth of the size reads all the data
        pixels = decode_jpeg(data, "CMYK" if frame.channels == 4 else "GRAY", min_height=1, min_width=1)
    if pixels is None and frame.is_huffman:
        # Bytes added at the end change the pixels only if the decoder had run out of data.
        *_, end = segments(data)
        longer = data[: end.start - len(END)].rstrip(b"\xff") + b"\x5a" * 64 + END
        if not np.array_equal(decode_unusual_jpeg(data), decode_unusual_jpeg(longer)):
            raise ValueError("its JPEG data breaks off")


def decode_unusual_jpeg(data: bytes, stored: str | None = None, wanted: str | None = None) -> NDArray[Any]:
    """At any depth and subsampling, and from any colour space, but with no check for damage."""
    import imagecodecs

    try:
        return imagecodecs.jpeg8_decode(data, colorspace=stored, outcolorspace=wanted)
    except imagecodecs.Jpeg8Error:
        if frame_of(data).is_lossless:
            with contextlib.suppress(imagecodecs.Jpeg8Error):  # libjpeg converts no colours of those
                return imagecodecs.jpeg8_decode(data)
        raise


def tidied(data: bytes) -> bytes:
    """Without metadata, stray bytes and odd values in its header, which make decoders warn or fail."""
    tidy, scans = _tidy_header(data)
    return tidy + scans


def _has_every_scan(frame: Frame, found: list[Segment]) -> bool:
    """libjpeg notices a scan that breaks off, but not a missing one, nor any break in arithmetic coding."""
    if not frame.is_huffman:
        return False
    finished: set[tuple[int, int]] = set()
    for marker, _, body in found:
        if marker == _START_OF_SCAN and len(body) >= 6:
            first, last, approximation = body[-3:] if frame.marker == _PROGRESSIVE else (0, 63, 0)
            if approximation & 15 == 0:
                finished.update((channel, k) for channel in body[1:-3:2] for k in range(first, last + 1))
    return len(finished) >= 64 * frame.channels


def _attempts(data: bytes) -> Iterator[bytes]:
    """The data, then the same without the harmless oddities that libjpeg warns of, hiding any later damage."""
    yield data
    tidy, scans = _tidy_header(data)
    coded, end, _ = scans.partition(END)
    if coded.endswith(b"\0"):  # padding, of which the first bytes may be data
        for zeros in range(3):
            yield tidy + coded.rstrip(b"\0") + bytes(zeros) + end
    yield tidy + scans


def _tidy_header(data: bytes) -> tuple[bytes, bytes]:
    """The segments up to the first scan's data; and the rest."""
    tidy, at, is_sequential = bytearray(START), len(START), False
    for marker, start, body in header(data):
        at = start + len(body)
        is_sequential = is_sequential or marker in _SEQUENTIAL
        if marker == JFIF and body.startswith(b"JFIF\0") and len(body) >= 14:
            body = body[:5] + b"\1" + body[6:12] + bytes(2)  # version 1, and no thumbnail
        elif marker >= JFIF and not (marker == ADOBE and len(body) >= 12):  # these two name the colour space
            continue
        elif marker == _START_OF_SCAN and is_sequential:
            body = body[:-3] + bytes([0, 63, 0])  # all the coefficients; some cameras write zeros
        tidy += struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body
    return bytes(tidy), data[at:]
