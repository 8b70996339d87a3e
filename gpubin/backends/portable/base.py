"""What the portable backend's families share: any array namespace, on any of its devices."""

from typing import Any

import numpy as np

from gpubin.backends.batch import Array, Namespace
from gpubin.backends.primitives.base import Backend
from gpubin.backends.transfer import to_numpy


class PortableBackend(Backend):
    name = "portable"

    def __init__(self, xp: Namespace = np, device: Any = "cpu") -> None:
        self.xp, self.device = xp, device

    def download(self, array: Array) -> np.ndarray:
        return to_numpy(array)
