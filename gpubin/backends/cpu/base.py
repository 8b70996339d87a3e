"""What the cpu backend's families share: the extension, threads, and a call of a loop over a batch."""

import importlib
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpubin.backends.aligned import aligned_empty
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives.base import Backend
from gpubin.backends.threads import in_threads, num_threads

_PIECE = 1 << 17  # values whose temporaries stay in the cache
_MOST_NUMPY_THREADS = 4  # more would queue for the interpreter
_HUGE_PAGE = 2 << 20


def _fresh(length: int, dtype: Any) -> np.ndarray:
    """An empty array. A large one starts on a huge page: Linux would fault its ends in 4 KB at a time,
    which takes half as long as a threshold does.
    """
    is_large = (
        length * np.dtype(dtype).itemsize >= 2 * _HUGE_PAGE
    )  # below that, NumPy does not ask for huge pages
    if sys.platform == "linux" and is_large:
        return aligned_empty(length, dtype, _HUGE_PAGE)
    return np.empty(length, dtype)


class CpuBackend(Backend):
    name = "cpu"
    xp = np
    device = "cpu"

    def __init__(self) -> None:
        self.native = importlib.import_module("gpubin._native")

    def download(self, array: Array) -> np.ndarray:
        return np.asarray(array)

    def map(self, work: Callable[[Any], Array], parts: Sequence[Any]) -> list[Array]:
        return in_threads(work, parts)

    def elementwise(self, formula: Callable[..., Array], *arrays: Array) -> Array:
        length = len(arrays[0])
        if length <= 4 * _PIECE:
            return formula(*arrays)
        out = np.empty(length, formula(*(array[:1] for array in arrays)).dtype)

        def fill(starts: range) -> None:
            for start in starts:
                out[start : start + _PIECE] = formula(*(array[start : start + _PIECE] for array in arrays))

        starts, threads = range(0, length, _PIECE), min(num_threads(), _MOST_NUMPY_THREADS)
        self.map(
            fill,
            [starts[len(starts) * i // threads : len(starts) * (i + 1) // threads] for i in range(threads)],
        )
        return out

    def _run(self, loop: str, pages: Batch, *arguments: Any) -> None:
        dense = [
            np.require(a, requirements=("C", "A")) if isinstance(a, np.ndarray) else a for a in arguments
        ]
        getattr(self.native, loop)(self.native.Pages(pages.layout.table, num_threads()), *dense)

    def _map(self, loop: str, pages: Batch, dtype: Any, *arguments: Any) -> Batch:
        """Runs a loop whose last argument takes one value per pixel."""
        out = _fresh(pages.layout.pixels, dtype)
        self._run(loop, pages, *arguments, out)
        return pages.like(out)

    def _map_pair(self, loop: str, pages: Batch, dtype: Any, *arguments: Any) -> tuple[Batch, Batch]:
        first = _fresh(pages.layout.pixels, dtype)
        return pages.like(first), self._map(loop, pages, dtype, *arguments, first)

    def _fill(self, loop: str, shape: tuple[int, ...], *arguments: Any) -> Array:
        """Runs a loop whose last argument is one uint8 page."""
        out = np.empty(shape, np.uint8)
        self._run(loop, Batch.of([out]), *arguments, out)
        return out
