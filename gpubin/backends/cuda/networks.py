"""Convolutional networks on a GPU."""

import functools
import importlib.util

from gpubin.backends.batch import Array
from gpubin.backends.cuda.base import CudaBackend
from gpubin.backends.networks import Network
from gpubin.backends.primitives.networks import NetworkPrimitives
from gpubin.backends.transfer import cuda_index, handed_over


@functools.cache
def _torch_has_cuda() -> bool:
    return bool(importlib.util.find_spec("torch") and importlib.import_module("torch").cuda.is_available())


class CudaNetworks(CudaBackend, NetworkPrimitives):
    def _forward(self, network: Network, *inputs: Array) -> Array:
        """In torch, on the same memory, if torch can use the GPU; else as CuPy's matrix products."""
        if cuda_index(inputs[0]) is None or not _torch_has_cuda():
            return super()._forward(network, *inputs)
        from gpubin.backends.networks import in_torch

        return handed_over(in_torch.run(network, *inputs), self.xp)
