"""Minimum cuts of a grid of pixels, on the host: by cpu_fallback/grid_cut.cpp, or without it by SciPy."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpubin.backends.choice import host_primitives
from gpubin.backends.cpu import CpuPrimitives
from gpubin.backends.threads import num_threads

LARGEST_COST = 10_000  # the C++ keeps twice this in 16 bits


class Grid(NamedTuple):
    gains: np.ndarray  # int16, (H, W): what choosing each pixel earns
    across: np.ndarray  # bool, (H, W − 1): whether a pixel is linked to the one on its right
    down: np.ndarray  # bool, (H − 1, W)
    # uint8, (H, W). It changes no cut, but they come much sooner if most gains are this page's Laplacian
    # as Howe takes it: the flow then starts as page[x + 2] − page[x] from x to x + 1, and likewise downwards.
    page: np.ndarray | None = None


def minimum_cuts(grid: Grid, costs: Sequence[int]) -> Iterator[np.ndarray]:
    """For each cost, a mask of the pixels that earn most when each link out of them costs that much.

    Of equal choices it is the smallest, which is unique, so every solver gives the same. The costs must
    not fall: each cut starts from the last one's flow.
    """
    host = host_primitives()
    if isinstance(host, CpuPrimitives):
        return _native_cuts(host.native, grid, costs)
    return scipy_cuts(grid, costs)


def _native_cuts(native: Any, grid: Grid, costs: Sequence[int]) -> Iterator[np.ndarray]:
    shape = grid.gains.shape
    if grid.page is None:
        grid = grid._replace(page=np.zeros(shape, np.uint8))
    solver = native.GridCut(*map(np.ascontiguousarray, grid), min(costs, default=0), num_threads())
    for cost in costs:
        chosen = np.empty(shape, bool)
        solver.cut(cost, chosen)
        yield chosen


def scipy_cuts(grid: Grid, costs: Sequence[int]) -> Iterator[np.ndarray]:
    from scipy.sparse import csgraph

    terminals, links = graph_of(grid)
    source, sink = grid.gains.size, grid.gains.size + 1
    residual, last_cost = terminals, 0
    for cost in costs:
        residual, last_cost = residual + (cost - last_cost) * links, cost
        residual = residual - csgraph.maximum_flow(residual, source, sink).flow
        chosen = np.zeros(sink + 1, bool)
        chosen[csgraph.breadth_first_order(residual > 0, source, return_predecessors=False)] = True
        yield chosen[:source].reshape(grid.gains.shape)


def graph_of(grid: Grid) -> tuple[Any, Any]:
    """Sparse capacities: of the source's and the sink's arcs, and 1 for each link. Those two nodes come last."""
    from scipy.sparse import csr_array

    gains, count = grid.gains.ravel().astype(np.int32), grid.gains.size
    nodes, shape = np.arange(count, dtype=np.int32), (count + 2, count + 2)
    tails, heads = np.where(gains > 0, count, nodes), np.where(gains > 0, nodes, count + 1)
    terminals = csr_array((np.abs(gains), (tails, heads)), shape)
    page = nodes.reshape(grid.gains.shape)
    tails = np.concatenate([page[:, :-1][grid.across], page[:-1][grid.down]])
    heads = np.concatenate([page[:, 1:][grid.across], page[1:][grid.down]])
    links = csr_array((np.ones(len(tails), np.int32), (tails, heads)), shape)
    return terminals, links + links.T
