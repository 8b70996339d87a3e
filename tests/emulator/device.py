"""The cuda backend's `Device`, on the CPU."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import array_api_strict
import numpy as np

from emulator import arrays, sanitizer
from emulator.arguments import check_arguments, check_grid
from emulator.compiler import build
from emulator.library import load_kernel
from gpubin.backends.cuda.sources import Unit, source_text


class DeadlockError(RuntimeError):
    """A block's threads can never all meet: a divergent barrier, or a warp operation with a wrong mask."""


class EmulatedDevice:
    """Where a `Unit` is expected, CUDA source text will do too.

    Blocks, warps and lanes run in another order at each launch; the same `seed` repeats those orders.
    `sanitize` needs a process started by `run_sanitized`, where it is the default.
    """

    xp = array_api_strict
    handle = arrays.HANDLE

    def __init__(self, sanitize: bool | None = None, *, seed: int = 0, free_bytes: int = 4 << 30) -> None:
        self.sanitize = os.environ.get(sanitizer.SWITCH) == "1" if sanitize is None else sanitize
        self.launches: list[str] = []
        self.downloads = 0
        self._orders = np.random.default_rng(seed)
        self._free_bytes = free_bytes
        arrays.fill_empty_with_garbage()

    def activate(self) -> AbstractContextManager[None]:
        return nullcontext()

    def empty(self, count: int, dtype: Any) -> Any:
        return self.xp.empty((count,), dtype=dtype, device=self.handle)

    def upload(self, host: np.ndarray) -> Any:
        if not isinstance(host, np.ndarray):
            raise TypeError(f"upload takes a NumPy array, not {type(host).__name__}")
        return self.xp.asarray(host.astype(host.dtype.newbyteorder("="), order="C"), device=self.handle)

    def upload_lasting(self, host: np.ndarray) -> Any:
        return self.upload(host)

    def stream(self) -> int:
        return 0

    def download(self, array: Any) -> np.ndarray:
        host = arrays.storage(array).copy()
        self._count_download()
        return host

    def pinned(self, memory: np.ndarray) -> AbstractContextManager[None]:
        return nullcontext()

    def send(self, parts: Sequence[np.ndarray]) -> Any:
        return self.upload(np.concatenate([part.reshape(-1) for part in parts], casting="no"))

    def receiver(self, array: Any) -> Callable[[], np.ndarray]:
        return lambda: self.download(array)

    def recover(self) -> None:
        pass

    def contiguous(self, array: Any) -> Any:
        memory = arrays.storage(array)
        return array if memory.flags.c_contiguous else self.upload(memory)

    def free_bytes(self) -> int:
        return self._free_bytes

    def launch(
        self, unit: Unit | str, kernel: str, blocks: int, threads: int, arguments: Sequence[Any]
    ) -> None:
        if self.sanitize and not sanitizer.is_loaded():
            raise RuntimeError("AddressSanitizer is not loaded: start this code with run_sanitized")
        compiled = load_kernel(_text(unit), kernel, self.sanitize)
        check_grid(kernel, blocks, threads, compiled.launch_bounds)
        check_arguments(kernel, compiled.parameters, arguments)
        self.launches.append(kernel)

        positions = [i for i, parameter in enumerate(compiled.parameters) if parameter.is_pointer]
        buffers = [arrays.storage(arguments[i]) for i in positions]
        if self.sanitize:
            placed = sanitizer.between_red_zones(
                buffers, [compiled.parameters[i].is_written for i in positions]
            )
        else:
            placed = nullcontext([buffer.ctypes.data for buffer in buffers])
        with placed as addresses:
            values = list(arguments)
            for i, address in zip(positions, addresses, strict=True):
                values[i] = np.uintp(address)
            failure = compiled.run(blocks, threads, values, seed=int(self._orders.integers(2**63)))
        if failure:
            raise DeadlockError(f"{kernel}: {failure}")

    def precompile(self, units: Iterable[Unit | str]) -> None:
        """Builds the units side by side, which is quicker than at their first launches."""
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            list(pool.map(lambda text: build(text, sanitize=self.sanitize), set(map(_text, units))))

    def counting_host_reads(self) -> AbstractContextManager[None]:
        """Inside, `downloads` also counts implicit reads: `int(a)`, `if a`, `a[mask]`, `nonzero`, etc."""
        return arrays.reporting_host_reads(self._count_download)

    def _count_download(self) -> None:
        self.downloads += 1


def _text(unit: Unit | str) -> str:
    return unit if isinstance(unit, str) else source_text(unit)
