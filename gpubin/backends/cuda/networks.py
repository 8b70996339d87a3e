"""Convolutional networks, and resampling around them: launches kernels/networks/."""

import functools
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from gpubin.backends.batch import Array, Batch, Layout
from gpubin.backends.cuda import tiling
from gpubin.backends.cuda.base import CudaBackend
from gpubin.backends.cuda.contexts import Packed, packed
from gpubin.backends.cuda.layers import Program, Value, program_of
from gpubin.backends.cuda.units import CONVOLUTION, PLANES, pixel_unit
from gpubin.backends.networks import Network, survey
from gpubin.backends.networks.inputs import THUMBNAIL_ALIGNMENT, Context
from gpubin.backends.primitives.networks import NetworkPrimitives
from gpubin.backends.resampling import bicubic_taps

_MEMORY_SHARE = 0.5  # of what is free, for the layers; the pool's blocks do not fit each other exactly
_CUT = THUMBNAIL_ALIGNMENT  # tiles meet at multiples of this, which suit every network


class CudaNetworks(CudaBackend, NetworkPrimitives):
    def network_labels(
        self,
        network: Network,
        contexts: Sequence[Context],
        layout: Layout,
        shrinks: Sequence[int],
        levels: tuple[float, float],
    ) -> Batch:
        seen = layout.shrunk(shrinks)
        return self._labels(
            Batch(self._logits(network, packed(contexts), seen), seen), shrinks, layout, levels
        )

    def logits(self, network: Network, context: Context, rows: slice, columns: slice) -> Array:
        whole = packed([context])
        planes = self.xp.reshape(self._logits(network, whole, whole.layout), (-1, *context.shape))
        return planes[:, rows, columns]

    def hysteresis_labels(
        self, values: Array, factor: int, shape: tuple[int, int], levels: tuple[float, float]
    ) -> Array:
        return self._labels(Batch.of([values]), [factor], Layout((shape,)), levels).page(0)

    def bicubic(self, page: Array, factor: int) -> Array:
        small = Batch.of([page])
        layout = Layout(((page.shape[0] * factor, page.shape[1] * factor),))
        large = self._empty(layout.pixels * small.channels, page.dtype)
        arguments = small.data, np.int32(small.channels), np.int32(factor), self.upload(bicubic_taps(factor))
        unit = pixel_unit("networks/bicubic", small.white)
        self._launch(unit, "bicubic", tiling.places(layout), *arguments, large)
        return Batch(large, layout, small.channels).page(0)

    @functools.cached_property
    def _weights(self) -> Callable[[Network, Hashable], Array]:
        """Those of the last few networks stay on the device, for each stream."""
        return functools.lru_cache(8)(
            lambda network, stream: self.gpu.upload_lasting(program_of(network).weights)
        )

    def _labels(
        self, values: Batch, factors: Sequence[int], layout: Layout, levels: tuple[float, float]
    ) -> Batch:
        labels = self._empty(layout.pixels, self.xp.uint8)
        arguments = values.layout, values.data, self._numbers(tuple(factors)), *map(np.float32, levels)
        self._launch(PLANES, "hysteresis_labels", tiling.places(layout), *arguments, labels)
        return Batch(labels, layout)

    def _logits(self, network: Network, contexts: Packed, layout: Layout) -> Array:
        """Each page's planes in turn, cropped to the layout."""
        program, outputs = program_of(network), survey(network.architecture).outputs
        logits = self._empty(outputs * layout.pixels, self.xp.float32)
        room = int(self.gpu.free_bytes() * _MEMORY_SHARE / program.bytes_per_pixel)
        for tiles, placements in _passes(network, contexts.layout, room):
            placed = self._numbers(placements)
            last = self._run_layers(network, program, contexts, tiles, placed)
            arguments = last, np.int32(outputs), np.int32(program.launches[-1].layer.halvings), layout
            self._launch(PLANES, "gather_logits", tiling.places(tiles), placed, *arguments, logits)
            del last, arguments
        return logits

    def _run_layers(
        self, network: Network, program: Program, contexts: Packed, tiles: Layout, placements: Array
    ) -> Array:
        values: dict[Value, Array] = {}

        def new(value: Value) -> Any:
            values[value] = self._empty(value.channels * tiles.pixels >> 2 * value.halvings, self.xp.float32)
            return values[value]

        for each, (kernel, *arguments) in contexts.kernels.items():
            places = tiling.places(tiling.halved(tiles, each.halvings))
            self._launch(PLANES, kernel, places, placements, *arguments, new(each))
        weights = self._weights(network, self.gpu.stream())
        halvings = range(max(launch.layer.halvings for launch in program.launches) + 1)
        levels = [tiling.patches(tiling.halved(tiles, times)) for times in halvings]
        for layer, kernel, groups, reads, scalars, frees in program.launches:
            table, patches, threads = levels[layer.halvings]
            arguments = [*map(values.get, reads), weights, *scalars, new(layer)]
            self._launch_dense(
                CONVOLUTION, kernel, tiling.Tiling(table, patches * groups, threads), arguments
            )
            for value in frees:
                del values[value]
        return values[layer]


def _passes(network: Network, pages: Layout, room: int) -> Iterator[tuple[Layout, tuple[int, ...]]]:
    """Tiles of at most `room` pixels in all, and each one's `Placement` of kernels/networks/planes.cu.

    Only a page that does not fit by itself is cut.
    """
    side = max((math.isqrt(room) - 2 * network.architecture.halo) // _CUT, 4) * _CUT
    shapes: list[tuple[int, int]] = []
    placements: list[int] = []
    used = 0
    for page, shape in enumerate(pages.shapes):
        step = max(shape) if math.prod(shape) <= room else side
        cuts = ([slice(start, min(start + step, n)) for start in range(0, n, step)] for n in shape)
        for rows, columns in itertools.product(*cuts):
            down, across = map(network.sees, (rows, columns), shape)
            height, width = down.stop - down.start, across.stop - across.start
            if shapes and used + height * width > room:
                yield Layout(tuple(shapes)), tuple(placements)
                shapes, placements, used = [], [], 0
            shapes.append((height, width))
            placements += page, down.start, across.start, rows.start, rows.stop, columns.start, columns.stop
            used += height * width
    yield Layout(tuple(shapes)), tuple(placements)
