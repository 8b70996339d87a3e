"""Pages of any sizes, packed end to end in one flat array."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import array_api_compat
import numpy as np

from gpubin.backends.cupy_namespace import CUPY

# The array API has no static types that NumPy, torch and CuPy share.
Array: TypeAlias = Any
Namespace: TypeAlias = Any


def namespace(array: Array) -> Namespace:
    # NumPy follows the standard itself, and its wrapper is slow to import.
    if isinstance(array, np.ndarray):
        return np
    return CUPY if array_api_compat.is_cupy_array(array) else array_api_compat.array_namespace(array)


def device_of(array: Array) -> Any:
    return array_api_compat.device(array)


def join(parts: Sequence[Array]) -> Array:
    """The parts flattened and set end to end. One contiguous part is not copied."""
    xp = namespace(parts[0])
    flat = [xp.reshape(part, (-1,)) for part in parts]
    return flat[0] if len(flat) == 1 else xp.concat(flat)


@dataclass(frozen=True)
class Layout:
    """Where each page lies in a batch. It is always known on the host."""

    shapes: tuple[tuple[int, int], ...]

    def __len__(self) -> int:
        return len(self.shapes)

    @functools.cached_property
    def offsets(self) -> tuple[int, ...]:
        """Each page's first pixel, and then the number of pixels."""
        return tuple(itertools.accumulate((height * width for height, width in self.shapes), initial=0))

    @property
    def pixels(self) -> int:
        return self.offsets[-1]

    @functools.cached_property
    def table(self) -> np.ndarray:
        """One row per page: offset, height, width."""
        return np.column_stack([self.offsets[:-1], self.shapes]).astype(np.int64)

    @property
    def heights(self) -> np.ndarray:
        return self.table[:, 1]

    @property
    def widths(self) -> np.ndarray:
        return self.table[:, 2]

    @property
    def longest_side(self) -> int:
        return int(self.table[:, 1:].max())

    def shrunk(self, factors: Sequence[int]) -> "Layout":
        """Each page's sides over its factor, rounded up."""
        pairs = zip(self.shapes, factors, strict=True)
        return Layout(tuple((-(-height // by), -(-width // by)) for (height, width), by in pairs))


@dataclass(frozen=True)
class Batch:
    data: Array
    layout: Layout
    channels: int = 1

    @classmethod
    def of(cls, pages: Sequence[Array]) -> "Batch":
        """Packs (H, W) or (H, W, C) arrays of one dtype and channel count."""
        layout = Layout(tuple((int(page.shape[0]), int(page.shape[1])) for page in pages))
        return cls(join(pages), layout, 1 if pages[0].ndim == 2 else int(pages[0].shape[2]))

    def __len__(self) -> int:
        return len(self.layout)

    def __iter__(self) -> Iterator[Array]:
        """A view of each page."""
        return map(self.page, range(len(self)))

    def page(self, index: int) -> Array:
        start, stop = (offset * self.channels for offset in self.layout.offsets[index : index + 2])
        depth = () if self.channels == 1 else (self.channels,)
        return namespace(self.data).reshape(self.data[start:stop], self.layout.shapes[index] + depth)

    def like(self, data: Array) -> "Batch":
        """The same pages with other values, one per pixel."""
        return Batch(data, self.layout)

    @property
    def white(self) -> int:
        return 255 if self.data.dtype == namespace(self.data).uint8 else 65535

    @property
    def grey_level(self) -> int:
        """What one step of the 8-bit scale, in which users give parameters, is worth here."""
        return self.white // 255
