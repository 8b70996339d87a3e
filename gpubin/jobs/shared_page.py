"""The memory through which a worker's page reaches the job's GPU, and its result returns.

It is a file with no name, so a killed job leaves nothing behind, and a container's small /dev/shm does not bound
it. Where there are no such files, pages and results go through the worker's pipes.
"""

import contextlib
import math
import mmap
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np

from gpubin.jobs.batcher import Bits, Pixels

_MOST_KEPT_BYTES = 128 << 20  # more is given back after each page, and so is not worth pinning
_STEP = 4 << 20  # so that pages of nearly one size share a mapping


class _Stored(NamedTuple):
    """Travels in place of an array that lies at the start of the memory."""

    shape: tuple[int, ...]
    dtype: str


def new_file() -> int | None:
    try:
        return os.memfd_create("gpubin-page")
    except (AttributeError, OSError):
        return None


class SharedPage:
    """One process's end. The two take turns, as the messages on their pipes pass."""

    def __init__(
        self, file: int | None, pinned: Callable[[Pixels], AbstractContextManager[None]] | None = None
    ) -> None:
        self.file, self._pinned = file, pinned
        self._memory = np.empty(0, np.uint8)
        self._pin = contextlib.ExitStack()

    def ask(self, page: Pixels, ask: Callable[[Any], Any]) -> Pixels | None:
        """The worker's side: the page's result, or None if the job's process has lost its GPU."""
        try:
            bits = ask(self._put(page))
            return None if bits is None else Bits(self._get(bits.packed), bits.shape).unpacked()
        finally:
            if len(self._memory) > _MOST_KEPT_BYTES and self.file is not None:
                self._unmap()
                os.ftruncate(self.file, 0)

    def answer(self, message: Any, binarize: Callable[[Pixels], Bits]) -> Any:
        """The job's side: the reply to a worker's message."""
        try:
            packed, shape = binarize(self._get(message))
            return Bits(self._put(packed), shape)
        finally:
            if len(self._memory) > _MOST_KEPT_BYTES:
                self._unmap()

    def close(self) -> None:
        self._unmap()
        if self.file is not None:
            os.close(self.file)
            self.file = None

    def _put(self, array: Pixels) -> Any:
        if self.file is None:
            return array
        stored = _Stored(array.shape, array.dtype.str)
        self._get(stored)[...] = array
        return stored

    def _get(self, message: Any) -> Pixels:
        if not isinstance(message, _Stored):
            return np.asarray(message)
        size = math.prod(message.shape) * np.dtype(message.dtype).itemsize
        if size > len(self._memory):
            self._map(size + -size % _STEP)
        return self._memory[:size].view(message.dtype).reshape(message.shape)

    def _map(self, size: int) -> None:
        assert self.file is not None
        self._unmap()
        if os.fstat(self.file).st_size < size:
            os.ftruncate(self.file, size)
        self._memory = np.frombuffer(mmap.mmap(self.file, size), np.uint8)
        if self._pinned and size <= _MOST_KEPT_BYTES:
            self._pin.enter_context(self._pinned(self._memory))

    def _unmap(self) -> None:
        self._pin.close()
        self._memory = np.empty(0, np.uint8)
