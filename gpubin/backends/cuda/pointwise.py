"""Grey conversion, histograms, look-up tables and global thresholds: launches kernels/pointwise/."""

import numpy as np

from gpubin.backends.batch import Array, Batch, Layout
from gpubin.backends.cuda import tiling
from gpubin.backends.cuda.base import CudaBackend
from gpubin.backends.cuda.units import BITS, pixel_unit
from gpubin.backends.portable.arrays import look_up_pairs
from gpubin.backends.primitives.pointwise import PointwisePrimitives


class CudaPointwise(CudaBackend, PointwisePrimitives):
    def to_grey(self, colour: Batch, negative: Array) -> Batch:
        unit, tiles = pixel_unit("pointwise/pointwise", colour.white), tiling.runs(colour.layout)
        channels = np.int32(colour.channels)
        return self._map(unit, "to_grey", tiles, colour, colour.data.dtype, colour.data, channels, negative)

    def histogram(self, pages: Batch) -> Array:
        counts = self._counters(len(pages), pages.white + 1)
        unit = pixel_unit("pointwise/histogram", pages.white)
        self._launch(unit, "histogram", tiling.runs(pages.layout), pages.data, counts)
        return counts

    def look_up(self, pages: Batch, tables: Array) -> Batch:
        unit, tiles = pixel_unit("pointwise/pointwise", pages.white), tiling.runs(pages.layout)
        return self._map(unit, "look_up", tiles, pages, pages.data.dtype, pages.data, tables)

    def look_up_pairs(self, first: Batch, second: Batch, table: np.ndarray) -> Batch:
        return first.like(look_up_pairs(self.upload(table), first.data, second.data))

    def threshold_global(self, pages: Batch, levels: int | Array) -> Batch:
        unit, tiles = pixel_unit("pointwise/pointwise", pages.white), tiling.runs(pages.layout)
        level = self._setting(pages, levels)
        return self._map(unit, "threshold_global", tiles, pages, self.xp.uint8, pages.data, level)

    def pack_bits(self, results: Batch) -> Batch:
        """Each page as one row of bytes, as `numpy.packbits` gives it: an eighth as much to download."""
        layout = Layout(
            tuple((1, tiling.divide_up(height * width, 8)) for height, width in results.layout.shapes)
        )
        packed = self._empty(layout.pixels, self.xp.uint8)
        self._launch(BITS, "pack_bits", tiling.runs(layout), results.layout, results.data, packed)
        return Batch(packed, layout)
