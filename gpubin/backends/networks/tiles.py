"""Runs a network over whole pages, in tiles whose overlap hides the seams."""

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from gpubin.backends.batch import Array
from gpubin.backends.networks import Network
from gpubin.backends.networks.inputs import ALIGNMENT, Context

if TYPE_CHECKING:
    from gpubin.backends.primitives.networks import NetworkPrimitives


def in_tiles(
    network: Network,
    contexts: Sequence[Context],
    shapes: Sequence[tuple[int, ...]],
    finish: Callable[[int, Array, tuple[int, int]], Array],
    ops: "NetworkPrimitives",
) -> list[Array]:
    """For each page, its tiles joined after `finish(the page's index, a tile's logits, their shape on the page)`.

    Finishing a tile at once keeps a page of floats out of memory.
    """
    grids = [list(map(cuts, c.shape, ops.largest_tile(c.shape[0]))) for c in contexts]

    def of_tile(task: tuple[int, tuple[slice, ...]]) -> Array:
        index, tile = task
        height, width = (min(part.stop, n) - part.start for part, n in zip(tile, shapes[index], strict=True))
        return finish(index, ops.logits(network, contexts[index], *tile)[0, ...], (height, width))

    tiles = iter(
        ops.map(of_tile, [(i, tile) for i, axes in enumerate(grids) for tile in itertools.product(*axes)])
    )
    return [
        _joined([_joined([next(tiles) for _ in across], 1, ops) for _ in down], 0, ops)
        for down, across in grids
    ]


def _joined(parts: list[Array], axis: int, ops: "NetworkPrimitives") -> Array:
    return ops.xp.concat(parts, axis=axis) if len(parts) > 1 else parts[0]


def cuts(length: int, longest: int) -> list[slice]:
    count, steps = -(-length // longest), length // ALIGNMENT
    bounds = (steps * i // count * ALIGNMENT for i in range(count + 1))
    return [slice(*pair) for pair in itertools.pairwise(bounds)]
