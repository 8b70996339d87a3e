"""Convolutional networks, and resampling around them: calls cpu_fallback/networks/."""

import math

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.cpu.base import CpuBackend
from gpubin.backends.networks import Network, survey
from gpubin.backends.networks.in_loops import program_of
from gpubin.backends.networks.inputs import ALIGNMENT, CELL, ColourContext, Context, GreyContext, Thumbnail
from gpubin.backends.primitives.networks import NetworkPrimitives
from gpubin.backends.resampling import bicubic_taps
from gpubin.backends.threads import num_threads

_LOOPS = {GreyContext: "grey_network", ColourContext: "colour_network", Thumbnail: "thumbnail_network"}


class CpuNetworks(CpuBackend, NetworkPrimitives):
    def largest_tile(self, height: int) -> tuple[int, int]:
        """One band per thread, of 256 to 2,048 rows. Each cut costs about 130 rows of work."""
        bands = num_threads() * math.ceil(height / num_threads() / 2048)
        return max(math.ceil(height / bands), 256), 4096

    def logits(self, network: Network, context: Context, rows: slice, columns: slice) -> Array:
        outputs, seen = survey(network.architecture).outputs, network.sees(columns, context.shape[1])
        out = np.empty((outputs, rows.stop - rows.start, columns.stop - columns.start), np.float32)
        given = (np.ascontiguousarray(part) if part.ndim else float(part) for part in context)
        bounds = rows.start, columns.start, seen.start, seen.stop
        has_hues = isinstance(context, ColourContext) and context.page.ndim == 3
        getattr(self.native, _LOOPS[type(context)])(*program_of(network, has_hues), *given, bounds, out)
        return out

    def cell_statistics(self, page: Array) -> Array:
        rows, columns = ((side + -side % ALIGNMENT) // CELL for side in page.shape[:2])
        out = np.empty((3 if page.ndim == 2 else 5, rows, columns), np.uint8)
        self._run("cell_statistics", Batch.of([out[0]]), page, out)
        return out

    def bicubic(self, page: Array, factor: int) -> Array:
        out = np.empty((page.shape[0] * factor, page.shape[1] * factor, *page.shape[2:]), page.dtype)
        self._run("bicubic", Batch.of([out]), page, bicubic_taps(factor), out)
        return out

    def block_means(self, page: Array, side: int) -> Array:
        return self._fill("block_means", tuple(-(-length // side) for length in page.shape), page, side)

    def hysteresis_labels(
        self, values: Array, factor: int, shape: tuple[int, int], levels: tuple[float, float]
    ) -> Array:
        return self._fill("hysteresis_labels", shape, values, factor, *levels)
