"""Convolutional networks, and resampling around them: calls cpu_fallback/networks/."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpubin.backends.batch import Array, Batch, Layout
from gpubin.backends.cpu.bare_paper import CpuBarePaper
from gpubin.backends.cpu.network_tiles import WIDEST_TILE, tiles_of
from gpubin.backends.networks import Network, survey
from gpubin.backends.networks.in_loops import program_of
from gpubin.backends.networks.inputs import (
    ALIGNMENT,
    CELL,
    ColourContext,
    Context,
    GreyContext,
    MeasuredContext,
    Thumbnail,
)
from gpubin.backends.resampling import bicubic_taps
from gpubin.backends.threads import num_threads

_CONTEXTS = {
    GreyContext: "grey_context",
    ColourContext: "colour_context",
    MeasuredContext: "colour_context",
    Thumbnail: "thumbnail_context",
}


class CpuNetworks(CpuBarePaper):
    def network_labels(
        self,
        network: Network,
        contexts: Sequence[Context],
        layout: Layout,
        shrinks: Sequence[int],
        levels: tuple[float, float],
        finder: Network | None = None,
    ) -> Batch:
        if max(shrinks) > 1:
            return super().network_labels(network, contexts, layout, shrinks, levels)
        labels = Batch(np.empty(layout.pixels, np.uint8), layout)
        wanted = self.map(lambda context: self.wanted_squares(context, finder), contexts)
        work, tasks = [np.count_nonzero(squares) for squares in wanted], []
        for context, squares, own, page in zip(contexts, wanted, work, labels, strict=True):
            threads = math.ceil(num_threads() * own / max(sum(work), 1))
            tasks += [(context, *tile, squares, page) for tile in tiles_of(squares, threads)]

        def fill(task: tuple[Context, slice, slice, Array, Array]) -> None:
            context, rows, columns, squares, page = task
            self._run_network("network_labels", network, context, rows, columns, squares, levels, page)

        # The largest first, so that the small ones even out the threads.
        self.map(fill, sorted(tasks, key=lambda task: -np.count_nonzero(task[3][_squares_of(*task[1:3])])))
        return labels

    def largest_tile(self, height: int) -> tuple[int, int]:
        """One band per thread, of 256 to 2,048 rows. Each cut costs about 130 rows of work."""
        bands = num_threads() * math.ceil(height / num_threads() / 2048)
        return max(math.ceil(height / bands), 256), WIDEST_TILE

    def logits(self, network: Network, context: Context, rows: slice, columns: slice) -> Array:
        shape = survey(network.architecture).outputs, rows.stop - rows.start, columns.stop - columns.start
        out = np.empty(shape, np.float32)
        self._run_network("network_logits", network, context, rows, columns, out)
        return out

    def _run_network(
        self, loop: str, network: Network, context: Context, rows: slice, columns: slice, *rest: Any
    ) -> None:
        given = [np.ascontiguousarray(part) if part.ndim else float(part) for part in context]
        seen = network.sees(columns, context.shape[1])
        bounds = rows.start, rows.stop, columns.start, columns.stop, seen.start, seen.stop
        has_hues = isinstance(context, ColourContext) and context.page.ndim == 3
        native_context = getattr(self.native, _CONTEXTS[type(context)])(*given)
        getattr(self.native, loop)(*program_of(network, has_hues), native_context, bounds, *rest)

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


def _squares_of(*part: slice) -> tuple[slice, ...]:
    return tuple(slice(axis.start // ALIGNMENT, axis.stop // ALIGNMENT) for axis in part)
