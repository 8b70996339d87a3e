"""What a reader gives and a writer takes."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

Dpi = tuple[float, float]
Point = tuple[float, float]
# Pairs of a TIFF tag's name and its text.
Tags = tuple[tuple[str, str], ...]


class Word(NamedTuple):
    """A piece of a PDF's searchable text. Corners are as it is read, in pixels from the page's top left."""

    text: str
    bottom_left: Point
    bottom_right: Point
    top_left: Point


class Page(NamedTuple):
    """Upright pixels, and what the file says about them."""

    pixels: NDArray[Any]
    dpi: Dpi | None = None  # across and down
    tags: Tags = ()
    words: tuple[Word, ...] = ()
    doubts: tuple[str, ...] = ()  # damage that left the page readable; reasons to review it

    def with_pixels(self, pixels: NDArray[Any]) -> "Page":
        """With other pixels, which may be finer by a whole factor. The page keeps its size on paper."""
        factor = len(pixels) // len(self.pixels)

        def finer(pair: Point) -> Point:
            return pair[0] * factor, pair[1] * factor

        words = tuple(Word(text, *map(finer, corners)) for text, *corners in self.words)
        return self._replace(pixels=pixels, dpi=self.dpi and finer(self.dpi), words=words)
