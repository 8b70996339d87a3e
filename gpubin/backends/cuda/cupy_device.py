"""A real GPU, through CuPy. Work goes to the current stream; a job's copies go to two of their own."""

import functools
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import cupy
import cupyx
import numpy as np

from gpubin.backends.batch import Array
from gpubin.backends.cuda.sources import COMPILE_OPTIONS, Unit, source_text
from gpubin.backends.cupy_namespace import CUPY

_FOR_EVERY_DEVICE = 1  # cudaHostRegisterPortable


def current_index() -> int:
    """Raises if there is no driver or no device."""
    if cupy.cuda.runtime.getDeviceCount() == 0:
        raise RuntimeError("the CUDA driver sees no device")
    return int(cupy.cuda.runtime.getDevice())


def _marker(stream: Any) -> Any:
    """An event after the stream's work so far. Waiting for it sleeps, and leaves the CPU to the decoders."""
    return stream.record(cupy.cuda.Event(block=True, disable_timing=True))


class CupyDevice:
    def __init__(self, index: int) -> None:
        self.xp = CUPY
        self.handle = cupy.cuda.Device(index)
        self._lasting = cupy.cuda.MemoryPool()
        self._modules: dict[Unit, Any] = {}
        self._kernels: dict[tuple[Unit, str], Any] = {}

    def __str__(self) -> str:
        name = cupy.cuda.runtime.getDeviceProperties(self.handle.id)["name"].decode()
        return f"{name}, device {self.handle.id}, CuPy {cupy.__version__}"

    def activate(self) -> AbstractContextManager[Any]:
        context: AbstractContextManager[Any] = cupy.cuda.Device(self.handle.id)
        return context

    def empty(self, count: int, dtype: Any) -> Array:
        return cupy.ndarray(count, dtype)

    def upload(self, host: np.ndarray) -> Array:
        return cupy.asarray(host, order="C")

    def upload_lasting(self, host: np.ndarray) -> Array:
        with cupy.cuda.using_allocator(self._lasting.malloc):
            return self.upload(host)

    def stream(self) -> Hashable:
        pointer = cupy.cuda.get_current_stream().ptr
        return (pointer, threading.get_ident()) if pointer == cupy.cuda.Stream.ptds.ptr else pointer

    def download(self, array: Array) -> np.ndarray:
        return np.asarray(array.get())

    @functools.cached_property
    def _inbound(self) -> Any:
        return cupy.cuda.Stream(non_blocking=True)  # any other kind waits for the default stream

    @functools.cached_property
    def _outbound(self) -> Any:
        return cupy.cuda.Stream(non_blocking=True)

    @contextmanager
    def pinned(self, memory: np.ndarray) -> Iterator[None]:
        address = memory.ctypes.data
        try:
            with self.activate():
                cupy.cuda.runtime.hostRegister(address, memory.nbytes, _FOR_EVERY_DEVICE)
        except cupy.cuda.runtime.CUDARuntimeError:  # copies still work, through the driver's own buffer
            yield
            return
        try:
            yield
        finally:
            with suppress(cupy.cuda.runtime.CUDARuntimeError), self.activate():  # the device may have failed
                cupy.cuda.runtime.hostUnregister(address)

    def send(self, parts: Sequence[np.ndarray]) -> Array:
        parts, start = list(map(np.ascontiguousarray, parts)), 0
        # Allocated on this stream too: a block from the kernels' stream may still be in use there.
        with self._inbound as stream:
            array = cupy.empty(sum(part.size for part in parts), parts[0].dtype)
        for part in parts:
            (array.data + start).copy_from_host_async(part.ctypes.data, part.nbytes, stream)
            start += part.nbytes
        _marker(stream).synchronize()  # only now may the parts be reused, and kernels read the array
        return array

    def receiver(self, array: Array) -> Callable[[], np.ndarray]:
        array = self.contiguous(array)
        computed = _marker(cupy.cuda.get_current_stream())

        def receive() -> np.ndarray:
            pinned: np.ndarray = cupyx.empty_pinned(array.shape, array.dtype)
            computed.synchronize()
            array.get(stream=self._outbound, out=pinned, blocking=True)
            return pinned

        return receive

    def recover(self) -> None:
        self.handle.synchronize()
        cupy.get_default_memory_pool().free_all_blocks()
        cupy.get_default_pinned_memory_pool().free_all_blocks()

    def contiguous(self, array: Array) -> Array:
        return cupy.ascontiguousarray(array)

    def free_bytes(self) -> int:
        pool = cupy.get_default_memory_pool()
        free, limit = self.handle.mem_info[0] + pool.free_bytes(), pool.get_limit()  # 0 is no limit
        return int(min(free, limit - pool.used_bytes()) if limit else free)

    def launch(
        self, unit: Unit, kernel: str, blocks: int, threads: int, arguments: Sequence[Array | np.generic]
    ) -> None:
        if (function := self._kernels.get((unit, kernel))) is None:
            if unit not in self._modules:
                self._modules[unit] = cupy.RawModule(code=source_text(unit), options=COMPILE_OPTIONS)
            function = self._kernels[unit, kernel] = self._modules[unit].get_function(kernel)
        function((blocks,), (threads,), tuple(arguments))
