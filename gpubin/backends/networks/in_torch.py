"""Layers in torch, for training and for GPUs."""

import functools
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

import torch
from torch.nn import functional

from gpubin.backends.networks import Network

_setting_precision = threading.Lock()


class TorchLayers:
    def __init__(self, weights: Mapping[str, Any], norms: Mapping[str, Any] | None = None) -> None:
        self.weights, self.norms = weights, norms or {}

    def conv(self, x: Any, name: str, channels: int, size: int, stride: int = 1, norm: bool = False) -> Any:
        y = functional.conv2d(
            x, self.weights[f"{name}.weight"], self.weights[f"{name}.bias"], stride, (size - 1) // 2
        )
        return self.norms[name](y) if name in self.norms else y

    def relu(self, x: Any) -> Any:
        return x.relu_()

    def add(self, a: Any, b: Any) -> Any:
        return a + b

    def double(self, x: Any) -> Any:
        return functional.interpolate(x, scale_factor=2.0)

    def unfold(self, x: Any) -> Any:
        """Not `pixel_shuffle`, whose gradient leaves channels-last order and slows every layer before it."""
        count, _, height, width = x.shape
        blocks = x.permute(0, 2, 3, 1).reshape(count, height, width, -1, 2, 2)
        return blocks.permute(0, 3, 1, 4, 2, 5).reshape(count, -1, 2 * height, 2 * width)


@functools.lru_cache(8)
def _layers(network: Network, device: Any) -> TorchLayers:
    return TorchLayers(
        {name: torch.tensor(values, device=device) for name, values in network.weights.items()}
    )


@contextmanager
def full_precision() -> Iterator[None]:
    """Turns off TensorFloat-32 in cuDNN, which keeps too few bits to agree with the CPU.

    The switch is the whole process's, so threads take turns. `cudnn.flags` will not do: it raises once
    the caller has set a precision for convolutions alone.
    """
    cudnn: Any = torch.backends.cudnn
    owner, name, exact = (
        (cudnn.conv, "fp32_precision", "ieee") if hasattr(cudnn, "conv") else (cudnn, "allow_tf32", False)
    )
    with _setting_precision:
        before = getattr(owner, name)
        setattr(owner, name, exact)
        try:
            yield
        finally:
            setattr(owner, name, before)


def run(network: Network, *inputs: Any) -> Any:
    """The inputs are tensors, or any arrays that can lend their memory as tensors."""
    tensors = [each if isinstance(each, torch.Tensor) else torch.from_dlpack(each) for each in inputs]
    device = tensors[0].device
    exact = full_precision() if tensors[0].is_cuda else nullcontext()
    with torch.no_grad(), torch.autocast(device.type, enabled=False), exact:
        return network.architecture.build(_layers(network, device), *tensors)
