"""Layers as a table of steps for cpu_fallback/networks/network.cpp. Sums and ReLUs join the step before them."""

import functools
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gpubin.backends.aligned import aligned_empty
from gpubin.backends.networks import Network
from gpubin.backends.networks.inputs import Input

_FEW, _MANY = 4, 16  # a convolution has the first number of channels, or a multiple of the second
_CACHE_LINE = 64
# Three taps as a polynomial's values at 0, ±1, ±2 and infinity, scaled to suit cpu_fallback/networks/winograd.h.
_TO_POINTS = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24


class _Operation(IntEnum):
    GREY_INPUT, COLOUR_INPUT, BYTES_INPUT, COPY, DOUBLE, CONVOLVE, CONVOLVE_BLOCKS = range(7)


_INPUTS = {
    Input.GREY: _Operation.GREY_INPUT,
    Input.COLOUR: _Operation.COLOUR_INPUT,
    Input.CELLS: _Operation.BYTES_INPUT,
    Input.THUMBNAIL: _Operation.BYTES_INPUT,
}


@dataclass(frozen=True, eq=False)
class _Step:
    operation: _Operation
    source: "_Step | None"
    channels: int
    halvings: int
    addend: "_Step | None" = None
    name: str = ""
    size: int = 1
    stride: int = 1
    is_rectified: bool = False


class _Steps:
    def conv(
        self, x: _Step, name: str, channels: int, size: int, stride: int = 1, norm: bool = False
    ) -> _Step:
        in_blocks = (size, stride) == (3, 1) and x.channels % _MANY == 0
        operation = _Operation.CONVOLVE_BLOCKS if in_blocks else _Operation.CONVOLVE
        padded = _FEW if channels <= _FEW else channels + -channels % _MANY
        return _Step(operation, x, padded, x.halvings + stride // 2, None, name, size, stride)

    def relu(self, x: _Step) -> _Step:
        return replace(x, is_rectified=True)

    def add(self, a: _Step, b: _Step) -> _Step:
        if a.addend or a.is_rectified:
            a = _Step(_Operation.COPY, a, a.channels, a.halvings)
        return replace(a, addend=b)

    def double(self, x: _Step) -> _Step:
        return _Step(_Operation.DOUBLE, x, x.channels, x.halvings - 1)

    def unfold(self, x: _Step) -> _Step:
        return x  # the loop unfolds a last step that is at half size


class Program(NamedTuple):
    steps: np.ndarray  # int32, a row for each `Step` of cpu_fallback/networks/network_plan.h
    parameters: np.ndarray  # float32


@functools.lru_cache(8)
def program_of(network: Network, has_hues: bool = True) -> Program:
    """Without hues, the last two planes of `Input.COLOUR` are all zeros, and are left out."""
    places: dict[_Step | None, int] = {None: -1}
    rows: list[list[int]] = []
    parameters: list[np.ndarray] = []

    def place(step: _Step | None) -> int:
        if step is not None and step not in places:
            row = [step.operation, place(step.source), place(step.addend), step.channels]
            row += [step.size, step.stride, step.is_rectified, step.halvings]
            for values in _packed(step, network):
                row.append(sum(map(len, parameters)))
                parameters.append(values)
            places[step] = len(rows)
            rows.append(row)
        return places[step]

    build, inputs, _ = network.architecture
    planes = [each.channels - 2 * (each is Input.COLOUR and not has_hues) for each in inputs]
    place(
        build(
            _Steps(),
            *(
                _Step(_INPUTS[each], None, count, each.halvings)
                for each, count in zip(inputs, planes, strict=True)
            ),
        )
    )
    joined = aligned_empty(sum(map(len, parameters)), np.float32, _CACHE_LINE)
    return Program(np.array(rows, np.int32), np.concatenate(parameters, out=joined))


def _packed(step: _Step, network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The weights and the biases, in the order in which the loops read them."""
    if not step.name or step.source is None:
        return np.empty(0), np.empty(0)
    weights, biases = (network.weights[f"{step.name}.{part}"] for part in ("weight", "bias"))
    weights = weights[:, : step.source.channels]
    spare = step.channels - len(biases)
    weights = np.pad(weights, [(0, spare), (0, step.source.channels - weights.shape[1]), (0, 0), (0, 0)])
    if step.operation == _Operation.CONVOLVE_BLOCKS:
        ordered = (_TO_POINTS @ weights @ _TO_POINTS.T).transpose(3, 2, 1, 0)
    else:
        ordered = weights.transpose(2, 3, 1, 0)
    return ordered.ravel(), np.pad(biases, (0, spare + -step.channels % _MANY))  # whole cache lines
