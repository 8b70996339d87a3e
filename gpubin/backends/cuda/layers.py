"""A network as launches of kernels/networks/convolution.cu. Sums, ReLUs and doublings join a convolution."""

import functools
from dataclasses import dataclass, replace
from enum import IntFlag
from typing import NamedTuple

import numpy as np

from gpubin.backends.networks import Network
from gpubin.backends.networks.inputs import Input

PIXELS_PER_UNIT = 1024  # so that even a plane that is halved five times has a whole number of floats


class Fused(IntFlag):
    """What a launch does besides convolving, in this order."""

    ADDS_COARSE = 1  # to its input: another of half the size, doubled
    RECTIFIES_FIRST = 2
    ADDS_RESIDUAL = 4
    RECTIFIES = 8


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    channels: int
    halvings: int
    size: int
    stride: int
    source: "Value"
    coarse: "Value | None" = None
    residual: "Value | None" = None
    fused: Fused = Fused(0)  # noqa: RUF009

    @property
    def filters(self) -> int:
        """How many outputs a block computes together."""
        return 16 if self.channels > 8 else 4


Value = Layer | Input


class _Doubled(NamedTuple):
    coarse: Value
    fine: Value | None = None  # what is added to it


class _Fuser:
    def conv(
        self, x: Value | _Doubled, name: str, channels: int, size: int, stride: int = 1, norm: bool = False
    ) -> Layer:
        coarse, source = x if isinstance(x, _Doubled) else (None, x)
        assert source is not None
        fused = Fused.ADDS_COARSE if coarse else Fused(0)
        return Layer(name, channels, source.halvings + stride // 2, size, stride, source, coarse, None, fused)

    def relu(self, x: Layer) -> Layer:
        return replace(x, fused=x.fused | (Fused.RECTIFIES if x.residual else Fused.RECTIFIES_FIRST))

    def add(self, a: Layer | _Doubled, b: Value) -> Layer | _Doubled:
        if isinstance(a, _Doubled):
            assert a.fine is None
            return a._replace(fine=b)
        assert a.residual is None
        return replace(a, residual=b, fused=a.fused | Fused.ADDS_RESIDUAL)

    def double(self, x: Value) -> _Doubled:
        return _Doubled(x)

    def unfold(self, x: Layer) -> Layer:
        return x  # gather_logits unfolds a last layer that is at half size


class Launch(NamedTuple):
    layer: Layer
    kernel: str
    groups: int  # of filters
    reads: tuple[Value, ...]  # the kernel's three arrays; the source stands in for one that is not read
    scalars: tuple[np.int32, ...]


class Program(NamedTuple):
    launches: list[Launch]
    weights: np.ndarray
    spans: dict[Value, range]  # where each lies in the workspace, in floats per `PIXELS_PER_UNIT`
    floats: int  # the workspace's size, likewise


@functools.lru_cache(8)
def program_of(network: Network) -> Program:
    build, inputs, _ = network.architecture
    layers = _in_order(build(_Fuser(), *inputs), {})
    reads = [(x.source, x.coarse or x.source, x.residual or x.source) for x in layers]
    launches, weights = [], list[np.ndarray]()
    for layer, own in zip(layers, reads, strict=True):
        scalars = sum(map(len, weights)), layer.source.channels, layer.channels, layer.size, layer.stride
        weights.append(_packed(layer, network))
        kernel, groups = f"convolve_{layer.filters}", -(-layer.channels // layer.filters)
        launches.append(Launch(layer, kernel, groups, own, tuple(map(np.int32, (*scalars, layer.fused)))))
    spans = _spans(inputs, launches)
    return Program(
        launches, np.concatenate(weights, dtype=np.float32), spans, max(x.stop for x in spans.values())
    )


def _spans(inputs: tuple[Input, ...], launches: list[Launch]) -> dict[Value, range]:
    """Largest first, each value takes the lowest place that is free from its launch to its last reader's."""
    first: dict[Value, int] = dict.fromkeys(inputs, -1) | {x.layer: i for i, x in enumerate(launches)}
    last = first | {value: index for index, launch in enumerate(launches) for value in launch.reads}
    sizes = {value: value.channels * PIXELS_PER_UNIT >> 2 * value.halvings for value in first}
    spans: dict[Value, range] = {}
    for value in sorted(sizes, key=lambda value: -sizes[value]):
        taken = [spans[x] for x in spans if first[x] <= last[value] and first[value] <= last[x]]
        start = 0
        for span in sorted(taken, key=lambda span: span.start):
            if span.start < start + sizes[value]:
                start = max(start, span.stop)
        spans[value] = range(start, start + sizes[value])
    return spans


def _in_order(value: Value | None, placed: dict[Layer, None]) -> dict[Layer, None]:
    """Residuals come first: a U-Net's direct view of its input then lets that be freed early."""
    if isinstance(value, Layer) and value not in placed:
        for earlier in (value.residual, value.source, value.coarse):
            _in_order(earlier, placed)
        placed[value] = None
    return placed


def _packed(layer: Layer, network: Network) -> np.ndarray:
    weights, biases = (network.weights[f"{layer.name}.{part}"] for part in ("weight", "bias"))
    spare = -layer.channels % layer.filters
    groups = np.pad(weights.reshape(layer.channels, -1), [(0, spare), (0, 0)])
    ordered = groups.reshape(-1, layer.filters, groups.shape[1]).transpose(0, 2, 1)
    return np.concatenate([ordered.ravel(), np.pad(biases, (0, spare))])
