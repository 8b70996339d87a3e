"""Convolutional networks, and resampling around them.

These have defaults in array code, which a backend overrides where it has a faster way.
"""

import importlib
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from array_api_compat import is_torch_array

from gpubin.backends import resampling
from gpubin.backends.batch import Array, Batch, Layout
from gpubin.backends.networks import Network
from gpubin.backends.networks.inputs import ALIGNMENT, CELL, ColourContext, Context
from gpubin.backends.networks.tiles import in_tiles
from gpubin.backends.primitives.base import Backend
from gpubin.backends.rules import bt601

# From pages, the layout's network and the primitives.
ContextDefinition: TypeAlias = Callable[[Batch, Network, Any], Sequence[ColourContext]]


class NetworkPrimitives(Backend):
    def network_labels(
        self,
        network: Network,
        contexts: Sequence[Context],
        layout: Layout,
        shrinks: Sequence[int],
        levels: tuple[float, float],
        finder: Network | None = None,
    ) -> Batch:
        """The `hysteresis_labels` of whole pages' logits. A context shows its page shrunk by a whole factor.

        A backend may save work by calling paper whatever the `finder` of this network's marks sees as bare.
        """

        def finish(index: int, logits: Array, shape: tuple[int, int]) -> Array:
            if shrinks[index] == 1:
                return self.hysteresis_labels(logits, 1, shape, levels)
            return logits[: shape[0], : shape[1]]  # enlarging them needs their neighbours

        wholes = in_tiles(network, contexts, layout.shrunk(shrinks).shapes, finish, self)
        return Batch.of(
            [
                whole if by == 1 else self.hysteresis_labels(whole, by, shape, levels)
                for whole, by, shape in zip(wholes, shrinks, layout.shapes, strict=True)
            ]
        )

    def colour_contexts(
        self, pages: Batch, layout_network: Network, definition: ContextDefinition
    ) -> Sequence[ColourContext]:
        """What `page_unet` sees of 8-bit pages. Its `definition` is array code, which kernels may stand in for."""
        return definition(pages, layout_network, self)

    def largest_tile(self, height: int) -> tuple[int, int]:
        """How many rows and columns of a page to give `logits` at once."""
        return 1280, 1280

    def logits(self, network: Network, context: Context, rows: slice, columns: slice) -> Array:
        """(outputs, rows, columns), for an aligned part of a page.

        Backends sum in different orders, so last bits differ.
        """
        down, across = map(network.sees, (rows, columns), context.shape)
        output = self._forward(network, *(planes[None, ...] for planes in context.inputs(down, across)))
        top, left = rows.start - down.start, columns.start - across.start
        return output[0, :, top : rows.stop - down.start, left : columns.stop - across.start]

    def _forward(self, network: Network, *inputs: Array) -> Array:
        runner = "in_torch" if is_torch_array(inputs[0]) else "in_arrays"
        return importlib.import_module(f"gpubin.backends.networks.{runner}").run(network, *inputs)

    def cell_statistics(self, page: Array) -> Array:
        """uint8 (colours + 2, rows, columns), for the cells of a grey or RGB uint8 page that is extended to the
        alignment: the rounded mean of each colour, the least grey, and the greatest.
        """
        xp = self.xp
        planes = [page] if page.ndim == 2 else [page[..., colour] for colour in range(3)]
        planes = [resampling.extended(plane, ALIGNMENT) for plane in planes]
        grey = (
            planes[0]
            if page.ndim == 2
            else xp.astype(bt601(*(xp.astype(plane, xp.int32) for plane in planes)), xp.uint8)
        )
        means = [resampling.block_means(plane, CELL) for plane in planes]
        return xp.stack([*means, resampling.block_minima(grey, CELL), resampling.block_maxima(grey, CELL)])

    def bicubic(self, page: Array, factor: int) -> Array:
        """A grey or colour page of either depth, enlarged by Keys's kernel: across, and then down. Its edge repeats."""
        return resampling.bicubic(page, factor)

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
