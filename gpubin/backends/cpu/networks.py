"""Convolutional networks, and resampling around them: calls cpu_fallback/networks/."""

import math

import numpy as np

from gpubin.backends.batch import Array
from gpubin.backends.cpu.base import CpuBackend
from gpubin.backends.networks import Network
from gpubin.backends.networks.in_loops import program_of
from gpubin.backends.networks.inputs import Context
from gpubin.backends.primitives.networks import NetworkPrimitives
from gpubin.backends.threads import num_threads


class CpuNetworks(CpuBackend, NetworkPrimitives):
    def largest_tile(self, height: int) -> tuple[int, int]:
        """One band per thread, of 256 to 2,048 rows. Each cut costs about 130 rows of work."""
        bands = num_threads() * math.ceil(height / num_threads() / 2048)
        return max(math.ceil(height / bands), 256), 4096

    def logits(self, network: Network, context: Context, rows: slice, columns: slice) -> Array:
        out = np.empty((rows.stop - rows.start, columns.stop - columns.start), np.float32)
        arrays, seen = map(np.ascontiguousarray, context[:-1]), network.sees(columns, context.grey.shape[1])
        bounds = rows.start, columns.start, seen.start, seen.stop
        self.native.network(*program_of(network), *arrays, float(context.paper), *bounds, out)
        return out

    def block_means(self, page: Array, side: int) -> Array:
        return self._fill("block_means", tuple(-(-length // side) for length in page.shape), page, side)

    def hysteresis_labels(
        self, values: Array, factor: int, shape: tuple[int, int], levels: tuple[float, float]
    ) -> Array:
        return self._fill("hysteresis_labels", shape, values, factor, *levels)
