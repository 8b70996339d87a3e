"""Convolutional networks. An architecture is written once over `Layers`, which the CPU loops, torch and
the array API each implement. Values are (batch, channel, height, width) float32.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from gpubin.backends.networks.inputs import Input


class Layers(Protocol):
    def conv(self, x: Any, name: str, channels: int, size: int, stride: int = 1, norm: bool = False) -> Any:
        """Pads with (size − 1) // 2 zeros. `norm` is batch normalisation, which training folds into the weights."""

    def relu(self, x: Any) -> Any: ...

    def add(self, a: Any, b: Any) -> Any: ...

    def double(self, x: Any) -> Any:
        """Repeats each value 2×2."""

    def unfold(self, x: Any) -> Any:
        """Each four channels become one of twice the height and width. Only for the output."""


class Architecture(NamedTuple):
    build: Callable[..., Any]  # from `Layers` and the inputs to the output
    inputs: tuple[Input, ...]
    halo: int  # how far an output pixel sees, rounded up so that every level stays aligned


@dataclass(frozen=True, eq=False)
class Network:
    architecture: Architecture
    weights: Mapping[str, np.ndarray]  # NAME.weight and NAME.bias for each convolution

    def sees(self, part: slice, length: int) -> slice:
        """The rows, or columns, on which these depend."""
        halo = self.architecture.halo
        return slice(max(part.start - halo, 0), min(part.stop + halo, length))


class _Survey:
    """Runs an architecture on channel counts."""

    def __init__(self) -> None:
        self.shapes: dict[str, tuple[int, ...]] = {}
        self.normalised: list[str] = []
        self.outputs = 0

    def conv(self, x: int, name: str, channels: int, size: int, stride: int = 1, norm: bool = False) -> int:
        self.shapes |= {f"{name}.weight": (channels, x, size, size), f"{name}.bias": (channels,)}
        self.normalised += [name] * norm
        return channels

    def relu(self, x: int) -> int:
        return x

    double = relu

    def add(self, a: int, b: int) -> int:
        return a

    def unfold(self, x: int) -> int:
        return x // 4


@functools.cache
def survey(architecture: Architecture) -> _Survey:
    """The `shapes` of the weights, the convolutions that are `normalised`, and the number of `outputs`."""
    found = _Survey()
    found.outputs = architecture.build(found, *(each.channels for each in architecture.inputs))
    return found
