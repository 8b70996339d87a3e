"""Decodes a page's strips or tiles, and checks that each fills its place.

tifffile would pad a short one, and may take one page's options for the next.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import imagecodecs
import numpy as np
from PIL.ExifTags import Base as Tag
from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG, PREDICTOR, TiffPage

from gpubin.io.readers.base import check_size, unsupported
from gpubin.io.readers.codings import jpeg
from gpubin.io.readers.codings.fax import Coding, decode_fax, doubts_about
from gpubin.io.readers.codings.jpeg2000 import CODESTREAM, check_jpeg2000
from gpubin.io.readers.samples import Samples
from gpubin.io.readers.tiff.directories import Directories, decompressor, gives_pixels, unpredictor

JPEGS = (COMPRESSION.JPEG, COMPRESSION.JPEG_LOSSY, COMPRESSION.ALT_JPEG)
_FAXES = (COMPRESSION.CCITTRLE, COMPRESSION.CCITTFAX3, COMPRESSION.CCITTFAX4)
_LOW_BIT_FIRST = 2
_TWO_DIMENSIONAL, _UNCOMPRESSED_MODE = 1, 2  # in T4Options and T6Options


class _Piece(NamedTuple):
    offset: int
    size: int
    plane: int
    top: int
    left: int


class Pieces:
    def __init__(self, source: Directories, page: TiffPage, following: int, max_pixels: int) -> None:
        self._source, self._page, self._following, self._max_pixels = source, page, following, max_pixels
        if page.dtype is None or page.dtype.kind == "c":
            raise unsupported(f"a TIFF with {page.bitspersample}-bit samples of format {page.sampleformat}")
        self._dtype = np.dtype(np.uint8) if page.dtype.kind == "b" else page.dtype
        is_planar = page.planarconfig == PLANARCONFIG.SEPARATE
        self._planes, self._channels = (page.samplesperpixel, 1) if is_planar else (1, page.samplesperpixel)
        self._rows = page.tilelength if page.is_tiled else min(page.rowsperstrip, page.imagelength)
        self._columns = page.tilewidth if page.is_tiled else page.imagewidth
        if self._rows < 1:
            raise ValueError("its strips have no rows")
        self._step = self._subsampling()
        self._bad_rows: list[int] = []

    def decode(self, channels: int) -> tuple[Samples, tuple[str, ...]]:
        """The first `channels` as (H, W, C), and any doubts about them."""
        page = self._page
        shape = page.imagelength, page.imagewidth, min(channels, page.samplesperpixel)
        pieces = list(self._pieces(planes=min(channels, self._planes)))
        samples = np.empty(shape, self._dtype)
        for piece in pieces:
            first = piece.plane
            place = samples[piece.top :, piece.left :, first:][
                : self._rows, : self._columns, : self._channels
            ]
            rows, columns, count = place.shape
            if self._is_stored_like(place) and self._plain_size(piece, place.nbytes) == place.nbytes:
                self._source.read_into(place, piece.offset)  # a large master is not held twice
                continue
            found = self._decode(piece, rows, columns)
            if len(found) < rows or found.shape[1] < columns or found.shape[2] < count:
                raise ValueError(f"a strip or tile of {columns}×{rows} holds {found.shape[1]}×{len(found)}")
            place[:] = found[:rows, :columns, :count]
        return samples, doubts_about(self._bad_rows, page.imagelength)

    def _pieces(self, planes: int) -> Iterator[_Piece]:
        page = self._page
        tops, lefts = range(0, page.imagelength, self._rows), range(0, page.imagewidth, self._columns)
        count = planes * len(tops) * len(lefts)
        stored = list(zip(page.dataoffsets, page.databytecounts, strict=False))[:count]
        if len(stored) < count or not all(offset and size for offset, size in stored):
            raise ValueError("some of its strips or tiles were never written")
        for where, place in zip(stored, itertools.product(range(planes), tops, lefts), strict=True):
            yield _Piece(*where, *place)

    def _subsampling(self) -> tuple[int, int]:
        """How many pixels across and down share their Cb and Cr."""
        page = self._page
        if page.photometric != PHOTOMETRIC.YCBCR or page.samplesperpixel < 3:
            return 1, 1
        if gives_pixels(page.compression) and self._planes == 1:
            return 1, 1
        is_full = page.compression == COMPRESSION.NONE and sum(page.databytecounts) >= page.nbytes
        across, down = page.tags.valueof(Tag.YCbCrSubSampling, (1, 1) if is_full else (2, 2))
        if not {across, down} <= {1, 2, 4}:
            raise ValueError(f"its subsampling is {across}×{down}")
        return across, down

    def _decode(self, piece: _Piece, rows: int, columns: int) -> Samples:
        across, down = self._step
        if piece.plane in (1, 2) and self._step != (1, 1):
            sizes = (-(-rows // down), -(-columns // across), -(-self._columns // across))
            return self._samples(piece, *sizes).repeat(down, axis=0).repeat(across, axis=1)
        if self._planes == 1 and self._step != (1, 1):
            return self._subsampled(piece, rows)
        return self._samples(piece, rows, columns, self._columns)

    def _samples(self, piece: _Piece, rows: int, columns: int, stored_columns: int) -> Samples:
        page = self._page
        if page.compression in _FAXES:
            return self._fax(piece, rows)[..., None]
        if page.compression in JPEGS or gives_pixels(page.compression):
            return np.atleast_3d(self._picture(self._source.read(piece.offset, piece.size, "its pixels do")))
        data = self._bytes(piece, rows * self._row_size(stored_columns))
        if page.is_tiled and len(data) == rows * self._row_size(columns):  # a tile cut at the page's edge
            stored_columns = columns
        return self._unpack(data, rows, stored_columns)

    def _subsampled(self, piece: _Piece, rows: int) -> Samples:
        """Each block of pixels is stored as its Ys, one Cb and one Cr."""
        across, down = self._step
        shape = -(-rows // down), -(-self._columns // across), across * down + 2
        if self._page.bitspersample != 8 or self._page.predictor != PREDICTOR.NONE:
            raise unsupported("subsampled YCbCr with a predictor, or with other than 8 bits")
        size = math.prod(shape)
        blocks = np.frombuffer(_at_least(self._bytes(piece, size), size), np.uint8, size).reshape(shape)
        pixels = np.empty((shape[0], down, shape[1], across, 3), np.uint8)
        pixels[..., 0] = blocks[..., :-2].reshape(*shape[:2], down, across).swapaxes(1, 2)
        pixels[..., 1:] = blocks[:, None, :, None, -2:]
        return pixels.reshape(shape[0] * down, -1, 3)

    def _row_size(self, columns: int) -> int:
        bits = self._page.bitspersample
        return -(-columns * (sum(bits) if isinstance(bits, tuple) else bits * self._channels) // 8)

    def _stored(self, offset: int, size: int) -> bytes:
        data = self._source.read(offset, size, "its pixels do")
        return bytes(imagecodecs.bitorder_decode(data)) if self._page.fillorder == _LOW_BIT_FIRST else data

    def _bytes(self, piece: _Piece, needed: int) -> bytes:
        page = self._page
        if page.compression != COMPRESSION.NONE:
            # The last strip may be as long as the others.
            room = max(needed, (self._rows + 3) * self._row_size(self._columns + 3))
            return bytes(decompressor(page.compression)(self._stored(piece.offset, piece.size), out=room))
        return self._stored(piece.offset, self._plain_size(piece, needed))

    def _plain_size(self, piece: _Piece, needed: int) -> int:
        """Some programs state a wrong size for their only strip. It may run on until something else starts."""
        page = self._page
        runs_on = len(page.dataoffsets) == 1 and not any(
            piece.offset < start < piece.offset + needed for start in (page.offset, self._following)
        )
        return needed if runs_on else min(needed, piece.size)

    def _is_stored_like(self, place: Samples) -> bool:
        page = self._page
        return (
            (page.compression, page.bitspersample) == (COMPRESSION.NONE, 8 * place.itemsize)
            and (self._step, self._columns, self._channels) == ((1, 1), *place.shape[1:])
            and page.fillorder != _LOW_BIT_FIRST
            and place.flags.c_contiguous
        )

    def _unpack(self, data: bytes, rows: int, columns: int) -> Samples:
        page, bits, order = self._page, self._page.bitspersample, self._source.byte_order
        data = _at_least(data, rows * self._row_size(columns))
        dtype = self._dtype.newbyteorder(order if page.predictor <= PREDICTOR.HORIZONTAL else "=")
        if isinstance(bits, tuple):
            samples = _unequal_depths(data, bits, order)
        elif bits == 8 * dtype.itemsize:
            samples = np.frombuffer(data, dtype)
        elif bits == 1:
            packed = np.frombuffer(data, np.uint8).reshape(rows, -1)
            samples = np.unpackbits(packed, axis=1, count=columns * self._channels)
        elif dtype.kind == "f":
            samples = imagecodecs.float24_decode(data, byteorder=order)
        else:
            samples = imagecodecs.packints_decode(data, dtype, bits, runlen=columns * self._channels)
        samples = samples.reshape(rows, columns, self._channels)
        if page.predictor == PREDICTOR.NONE or page.compression == COMPRESSION.NONE:
            return samples
        return np.asarray(unpredictor(page.predictor)(samples.astype(self._dtype), axis=-2))

    def _fax(self, piece: _Piece, rows: int) -> Samples:
        page = self._page
        options = page.tags.valueof(
            Tag.T4Options if page.compression == COMPRESSION.CCITTFAX3 else Tag.T6Options, 0
        )
        coding = Coding(0, is_aligned=True)
        if page.compression != COMPRESSION.CCITTRLE:
            coding = Coding(-1 if page.compression == COMPRESSION.CCITTFAX4 else options & _TWO_DIMENSIONAL)
        try:
            fax = decode_fax(self._stored(piece.offset, piece.size), coding, self._columns, rows)
        except ValueError as error:
            if options & _UNCOMPRESSED_MODE:
                raise unsupported("a fax with uncompressed stretches, or one that is not whole") from error
            raise
        self._bad_rows += [piece.top + row for row in fax.bad_rows]
        return fax.black

    def _picture(self, data: bytes) -> Samples:
        page = self._page
        if page.compression == COMPRESSION.WEBP:  # it leaves out an alpha that is all opaque
            return imagecodecs.webp_decode(data, hasalpha=page.samplesperpixel == 4)
        if page.compression not in JPEGS:
            if CODESTREAM in data[:256]:
                check_jpeg2000(data)
            return np.asarray(decompressor(page.compression)(data))
        data = jpeg.mended(page.jpegtables[:-2] + data[2:] if page.jpegtables else data)
        frame = jpeg.frame_of(data)
        check_size(frame.width, frame.height, max(self._max_pixels, 1 << 24))
        jpeg.check_jpeg(data)
        return jpeg.decode_unusual_jpeg(data, *self._colour_spaces(data, frame.channels))

    def _colour_spaces(self, data: bytes, channels: int) -> tuple[str | None, str | None]:
        """The JPEG's own, and the one to convert it to. None leaves it to libjpeg."""
        page = self._page
        if channels == 1 or page.extrasamples:
            return None, None
        if page.photometric == PHOTOMETRIC.SEPARATED:
            return None, "CMYK"
        is_jfif = any(segment.marker == jpeg.JFIF for segment in jpeg.header(data))
        if page.photometric == PHOTOMETRIC.YCBCR or (page.photometric == PHOTOMETRIC.RGB and is_jfif):
            return None, "RGB"
        return ("RGB", "RGB") if channels == 3 else (None, None)  # as they are, which Lab needs too


def _at_least(data: bytes, size: int) -> bytes:
    if len(data) < size:
        raise ValueError(f"a strip or tile has {len(data):,} of its {size:,} bytes")
    return data[:size]


def _unequal_depths(data: bytes, depths: tuple[int, ...], order: str) -> Samples:
    """As in RGB of 5, 6 and 5 bits. Each is stretched to 8."""
    if sum(depths) not in (8, 16, 32) or max(depths) > 8 or min(depths) < 1:
        raise unsupported(f"a TIFF with samples of {depths} bits")
    words = np.frombuffer(data, f"{order}u{sum(depths) // 8}")[:, None].astype(np.int64)
    whites, shifts = (1 << np.array(depths)) - 1, sum(depths) - np.cumsum(depths)
    return np.asarray(np.rint((words >> shifts & whites) * (255 / whites)), np.uint8)
