"""What every backend has beside its primitives: an array namespace, a device, and ways to spread work."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpubin.backends.batch import Array, Batch, Namespace
from gpubin.backends.transfer import made_current


class Backend(ABC):
    name: str
    xp: Namespace
    device: Any

    def activate(self) -> contextlib.AbstractContextManager[Any]:
        """The context in which this backend's arrays are made and used."""
        return made_current(self.device)

    def batch_pixels(self) -> int:
        """How many pixels to pack together. On a CPU only small pages gain more than the copy costs."""
        return 1 << 20

    def upload(self, host: np.ndarray) -> Array:
        return self.xp.asarray(host, device=self.device)

    @abstractmethod
    def download(self, array: Array) -> np.ndarray: ...

    def settled(self, flags: Array) -> bool:
        """Whether all the flags are known to be set, so that a loop may stop. On a GPU, always False."""
        return bool(self.xp.all(flags))

    def map(self, work: Callable[[Any], Array], parts: Sequence[Any]) -> list[Array]:
        """The work on each of some independent parts, side by side if that helps here."""
        return [work(part) for part in parts]

    def elementwise(self, formula: Callable[..., Array], *arrays: Array) -> Array:
        """The formula of some flat arrays of one length, in pieces if that helps here."""
        return formula(*arrays)

    def per_page(self, pages: Batch, value: float | Array, dtype: Any) -> Array:
        """An array with one value per page, from one such or from a number."""
        if isinstance(value, int | float):
            return self.xp.full((len(pages),), value, dtype=dtype, device=self.device)
        return self.xp.astype(value, dtype)

    def table(self, pages: Batch, columns: Sequence[float | Array]) -> Array:
        """A float32 array with one row per page."""
        numbers = [column for column in columns if isinstance(column, int | float)]
        if len(numbers) == len(columns):
            return self.upload(np.tile(np.array(numbers, np.float32), (len(pages), 1)))
        return self.xp.stack([self.per_page(pages, column, self.xp.float32) for column in columns], axis=1)
