"""Convolutional networks, and resampling around them.

These have defaults in array code, which a backend overrides where it has a faster way.
"""

import importlib

from array_api_compat import is_torch_array

from gpubin.backends import resampling
from gpubin.backends.batch import Array
from gpubin.backends.networks import Network
from gpubin.backends.networks.inputs import Context, planes
from gpubin.backends.primitives.base import Backend


class NetworkPrimitives(Backend):
    def largest_tile(self, height: int) -> tuple[int, int]:
        """How many rows and columns of a page to give `logits` at once."""
        return 1280, 1280

    def logits(self, network: Network, context: Context, rows: slice, columns: slice) -> Array:
        """For an aligned part of a page. Backends sum in different orders, so last bits differ."""
        down, across = map(network.sees, (rows, columns), context.grey.shape)
        output = self._forward(network, planes(context, down, across)[None, ...])
        top, left = rows.start - down.start, columns.start - across.start
        return output[0, 0, top : rows.stop - down.start, left : columns.stop - across.start]

    def _forward(self, network: Network, inputs: Array) -> Array:
        runner = "in_torch" if is_torch_array(inputs) else "in_arrays"
        return importlib.import_module(f"gpubin.backends.networks.{runner}").run(network, inputs)

    def block_means(self, page: Array, side: int) -> Array:
        """The rounded mean of each block of a uint8 page, whose edge repeats. The side is at most 128."""
        return resampling.block_means(page, side)

    def hysteresis_labels(
        self, values: Array, factor: int, shape: tuple[int, int], levels: tuple[float, float]
    ) -> Array:
        """The double threshold of hysteresis thresholding, on float32 values that are enlarged bilinearly.

        uint8 of this shape: 0 above both levels (strong), 1 between them (weak), and 2 otherwise.
        """
        return resampling.hysteresis_labels(values, factor, shape, levels)
