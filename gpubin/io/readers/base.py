"""What every reader offers, and how it refuses."""

from numbers import Integral
from typing import Protocol

from gpubin.io.page import Page


class UnreadableError(Exception):
    """A file that gives no pages, or not all of them. The message says why; a `Scan` leaves out the name."""


class Reader(Protocol):
    """Making one reads headers. Each page's size goes through `check_size`, at the latest in `size`."""

    is_copy: bool  # whether it had to copy the whole file to a temporary one

    @property
    def page_count(self) -> int: ...

    def size(self, index: int) -> int:
        """The page's pixels."""

    def read(self, index: int) -> tuple[Page, object]:
        """The page as it is stored, and its EXIF orientation. Pages may be asked for in any order."""

    def close(self) -> None: ...


class KnownSizes:
    """For a reader that finds every page's size as it opens the file."""

    sizes: list[int]
    is_copy = False

    @property
    def page_count(self) -> int:
        return len(self.sizes)

    def size(self, index: int) -> int:
        return self.sizes[index]


def unsupported(form: str) -> UnreadableError:
    """For a file that may well be sound. A reader raises ValueError for one that is damaged."""
    return UnreadableError(f"gpubin cannot read {form}; save it as a grey or RGB TIFF or PNG")


def check_size(width: int, height: int, max_pixels: int) -> int:
    if not all(isinstance(side, Integral) and int(side) > 0 for side in (width, height)):
        raise ValueError("a page has no size")
    if width * height > max_pixels:
        raise UnreadableError(
            f"a page of {width}×{height} has {_megapixels(width * height)} megapixels, over the limit of "
            f"{_megapixels(max_pixels)}; raise the limit, or cut it into parts"
        )
    return width * height


def _megapixels(pixels: int) -> str:
    return f"{pixels / 1e6:,.6f}".rstrip("0").rstrip(".")
