"""Reads the pages of a scan, one at a time."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import NDArray
from PIL import Image

from gpubin.io.kinds import FORMAT_NAMES, HEAD_SIZE, IMAGE_SUFFIXES, format_of
from gpubin.io.page import Page
from gpubin.io.readers.base import Reader, UnreadableError
from gpubin.io.readers.orientation import upright

__all__ = [
    "FORMAT_NAMES",
    "IMAGE_SUFFIXES",
    "MAX_PIXELS",
    "Scan",
    "UnreadableError",
    "large_scans_allowed",
    "open_scan",
    "read_page",
]

MAX_PIXELS = 1_000_000_000


class Scan:
    """An open file. No pixels are decoded until a page is asked for."""

    def __init__(self, reader: Reader, rotate: bool) -> None:
        self._reader = reader
        self._rotate = rotate
        self.page_count = len(reader.sizes)
        self.largest_page = max(reader.sizes)

    def pages(self) -> Iterator[Page]:
        for index in range(self.page_count):
            yield self.page(index)

    def page(self, index: int) -> Page:
        """Pages count from 0, and may be asked for in any order."""
        with _decoder_errors(f"page {index + 1}" if self.page_count > 1 else "it"):
            page, orientation = self._reader.read(index)
        return upright(page, orientation) if self._rotate else page


@contextlib.contextmanager
def open_scan(path: Path, *, max_pixels: int = MAX_PIXELS, rotate: bool = True) -> Iterator[Scan]:
    """Every failure to read, here or in `Scan.pages`, is an UnreadableError.

    A file with a page over `max_pixels` is refused here. `rotate` applies the EXIF or TIFF orientation.
    """
    try:
        if path.exists() and not path.is_file():  # opening a pipe would wait for ever
            raise UnreadableError("it is not a regular file; save the image to one")
        # Given a path, a library may map the file into memory, and a file that shrinks then kills the process.
        file = path.open("rb")
    except OSError as error:
        raise UnreadableError(f"cannot open it: {error.strerror}") from error
    with file:
        with _decoder_errors("it"):
            reader = _reader(file, max_pixels)
        with contextlib.closing(reader):
            yield Scan(reader, rotate)


def read_page(path: Path) -> NDArray[Any]:
    """The pixels of a file with one page. Raises UnreadableError, naming the file."""
    try:
        with open_scan(path) as scan:
            if scan.page_count > 1:
                raise UnreadableError(f"it has {scan.page_count} pages; save each as a file of its own")
            return next(scan.pages()).pixels
    except UnreadableError as error:
        raise UnreadableError(f"{path}: {error}") from error


@contextlib.contextmanager
def large_scans_allowed() -> Iterator[None]:
    """Lifts Pillow's process-wide guard, which starts at 89 megapixels. `max_pixels` stands in for it.

    Only GIF, WebP and the rare TIFF that Pillow decodes would meet that guard.
    """
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        yield
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def _reader(file: BinaryIO, max_pixels: int) -> Reader:
    """Content picks the reader, so a wrong suffix does no harm."""
    head = file.read(HEAD_SIZE)
    file.seek(0)
    if not head:
        raise UnreadableError("the file is empty; copy or scan it again")
    kind = format_of(head)
    if kind == "TIFF":
        from gpubin.io.readers.tiff import TiffReader

        return TiffReader(file, max_pixels)
    if kind == "PDF" or (kind is None and b"%PDF-" in head):  # viewers allow other bytes before it
        from gpubin.io.readers.pdf import PdfReader

        return PdfReader(file, max_pixels)
    if kind is None:
        raise UnreadableError(
            f"it is not a readable {FORMAT_NAMES} image; check that it is whole, or convert it"
        )
    from gpubin.io.readers.picture import PictureReader

    return PictureReader(file, kind, max_pixels)


@contextlib.contextmanager
def _decoder_errors(what: str) -> Iterator[None]:
    """Decoders raise nearly every type of exception on a damaged file."""
    try:
        yield
    except (UnreadableError, MemoryError):
        raise
    except ImportError as error:
        raise UnreadableError(f"its decoder is missing ({error}); install gpubin again") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:  # from a temporary file
            raise
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # EINVAL is a wild offset
            raise UnreadableError(f"cannot read {what}: {error.strerror}; check the disk") from error
        raise UnreadableError(
            f"cannot decode {what}: truncated or damaged ({error}); check that the file is whole"
        ) from error
