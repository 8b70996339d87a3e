"""What the cuda backend's families share: the device, its arrays, and a launch over a batch."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.cuda import tiling
from gpubin.backends.cuda.device import Device
from gpubin.backends.cuda.sources import Unit
from gpubin.backends.primitives.base import Backend

_BYTES_PER_PIXEL = 64  # what the hungriest method holds at once, with room for the pool's rounding


class CudaBackend(Backend):
    name = "cuda"

    def __init__(self, gpu: Device) -> None:
        self.gpu, self.xp, self.device = gpu, gpu.xp, gpu.handle

    def activate(self) -> AbstractContextManager[Any]:
        return self.gpu.activate()

    def batch_pixels(self) -> int:
        return min(self.gpu.free_bytes() // _BYTES_PER_PIXEL, 1 << 28)

    def upload(self, host: np.ndarray) -> Array:
        return self.gpu.upload(host)

    def download(self, array: Array) -> np.ndarray:
        return self.gpu.download(array)

    def settled(self, flags: Array) -> bool:
        return False

    def _empty(self, count: int, dtype: Any) -> Array:
        return self.xp.empty((count,), dtype=dtype, device=self.device)

    def _counters(self, *shape: int) -> Array:
        return self.xp.zeros(shape, dtype=self.xp.int64, device=self.device)

    def _launch(self, unit: Unit, kernel: str, tiles: tiling.Tiling, *arguments: Array | np.generic) -> None:
        dense = [a if isinstance(a, np.generic) else self.gpu.contiguous(a) for a in arguments]
        pages = [self.upload(tiles.table), np.int32(len(tiles.table))]
        self.gpu.launch(unit, kernel, tiles.blocks, tiles.threads, pages + dense)

    def _map(
        self, unit: Unit, kernel: str, tiles: tiling.Tiling, pages: Batch, dtype: Any, *arguments: Any
    ) -> Batch:
        """Launches a kernel whose last argument takes one value per pixel."""
        out = self._empty(pages.layout.pixels, dtype)
        self._launch(unit, kernel, tiles, *arguments, out)
        return pages.like(out)
