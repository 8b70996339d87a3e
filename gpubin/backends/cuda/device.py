"""The little that the cuda backend needs from a GPU. Tests put an emulator behind it."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

import numpy as np

from gpubin.backends.batch import Array, Namespace
from gpubin.backends.cuda.sources import Unit


class Device(Protocol):
    xp: Namespace
    handle: Any  # what the array API's `device=` takes

    def activate(self) -> AbstractContextManager[Any]:
        """Makes this the current device."""

    def empty(self, count: int, dtype: Any) -> Array:
        """A flat array that is not initialised, on the current device."""

    def upload(self, host: np.ndarray) -> Array:
        """A contiguous copy on the device."""

    def upload_lasting(self, host: np.ndarray) -> Array:
        """Likewise, in memory of its own, so that keeping it does not split a pool's large blocks."""

    def stream(self) -> Hashable:
        """Names the current stream. Only on that is an upload sure to come before a later kernel."""

    def download(self, array: Array) -> np.ndarray:
        """A copy on the host. A host synchronisation."""

    def pinned(self, memory: np.ndarray) -> AbstractContextManager[None]:
        """Inside, the device reads this host memory itself, if the driver lets it, and the CPU copies nothing."""

    def send(self, parts: Sequence[np.ndarray]) -> Array:
        """The parts, of one dtype, end to end on the device. The copy runs beside any queued kernels.

        Keep the array until the kernels that read it have finished.
        """

    def receiver(self, array: Array) -> Callable[[], np.ndarray]:
        """Gives a call that waits for the kernels queued so far, and downloads beside any later ones."""

    def recover(self) -> None:
        """After an error: waits for the device, and gives back the memory that is held in reserve."""

    def contiguous(self, array: Array) -> Array:
        """The array itself if it is C-contiguous, else a copy: kernels know no strides."""

    def free_bytes(self) -> int:
        """Memory that new arrays can take."""

    def launch(
        self, unit: Unit, kernel: str, blocks: int, threads: int, arguments: Sequence[Array | np.generic]
    ) -> None:
        """Queues an `extern "C"` kernel on a 1-D grid. Scalars are NumPy's, of the kernel's exact types."""
