"""Runs a network over whole pages, in tiles whose overlap hides the seams."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from gpubin.algorithms.learned.networks.architectures import ALIGNMENT, DESIGNS
from gpubin.algorithms.learned.networks.context import contexts_of
from gpubin.backends.batch import Array, Batch
from gpubin.backends.networks import Network, survey
from gpubin.backends.networks.inputs import CELL
from gpubin.backends.primitives import Primitives
from gpubin.models.file import Model, ModelError

_LOGITS = (-0.3, 2.0)  # the low and high thresholds of the hysteresis, chosen on the training pages
_SPECKS_SHARE = 0.0025


@functools.lru_cache(8)
def network_of(model: Model) -> Network:
    name = model.settings.get("design")
    if not isinstance(name, str) or name not in DESIGNS:
        raise ModelError(f"its design, {name!r}, is unknown to this version; upgrade gpubin")
    architecture, halo = DESIGNS[name]
    if {key: values.shape for key, values in model.arrays.items()} != survey(architecture).shapes:
        raise ModelError(f"its weights are not those of a {name} network; train it again")
    if not all(np.isfinite(values).all() for values in model.arrays.values()):
        raise ModelError("some of its weights are not finite; train it again")
    return Network(
        architecture, halo, {key: values.astype(np.float32) for key, values in model.arrays.items()}
    )


def binarize_pages(pages: Batch, ops: Primitives, model: Model, shrinks: Sequence[int]) -> Batch:
    """The network sees each 8-bit page shrunk by a whole factor, and its answer is enlarged before it is cut."""
    xp = ops.xp
    seen = [page if by == 1 else ops.block_means(page, by) for page, by in zip(pages, shrinks, strict=True)]
    labels = Batch.of(_hysteresis_labels(seen, pages.layout.shapes, shrinks, network_of(model), ops))
    results = ops.filter_components(ops.threshold_global(labels, 1), labels, 0, 0.0, 0.0)
    papers = ops.download(xp.stack([xp.count_nonzero(result) for result in results])).tolist()

    def unless_grain(result: Array, page: Array, paper: int) -> Array:
        is_sparse = 0 < 1 - paper / math.prod(result.shape) < _SPECKS_SHARE
        return xp.where(_is_grain(page, ops), 255, result) if is_sparse else result

    return Batch.of(list(map(unless_grain, results, seen, papers)))


def _is_grain(page: Array, ops: Primitives) -> Array:
    """Whether even the deepest mark is no deeper than the paper's own grain gets by chance."""
    xp, cells = ops.xp, Batch.of([ops.block_means(page, CELL)])
    depths = ops.window_moments(cells, 9)[0].data - xp.astype(cells.data, xp.float32)
    typical = xp.sort(xp.abs(depths), stable=False)[depths.shape[0] // 2]
    return xp.max(depths) < 10 * typical  # under seven deviations


def _hysteresis_labels(
    seen: Sequence[Array],
    shapes: Sequence[tuple[int, int]],
    shrinks: Sequence[int],
    network: Network,
    ops: Primitives,
) -> list[Array]:
    """At each page's own size: 0 for strong ink, 1 for weak ink, 2 for paper."""
    contexts = contexts_of(seen, ops)
    cuts = [list(map(_cuts, c.grey.shape, ops.largest_tile(c.grey.shape[0]))) for c in contexts]

    def of_tile(task: tuple[int, tuple[slice, ...]]) -> Array:
        index, tile = task
        height, width = (
            min(part.stop, n) - part.start for part, n in zip(tile, seen[index].shape, strict=True)
        )
        logits = ops.logits(network, contexts[index], *tile)
        # Thresholded at once where no neighbour is needed, since a page of floats is large.
        return (
            ops.hysteresis_labels(logits, 1, (height, width), _LOGITS)
            if shrinks[index] == 1
            else logits[:height, :width]
        )

    tiles = iter(
        ops.map(of_tile, [(i, tile) for i, axes in enumerate(cuts) for tile in itertools.product(*axes)])
    )
    wholes = (
        _joined([_joined([next(tiles) for _ in across], 1, ops) for _ in down], 0, ops)
        for down, across in cuts
    )
    return [
        whole if by == 1 else ops.hysteresis_labels(whole, by, shape, _LOGITS)
        for whole, by, shape in zip(wholes, shrinks, shapes, strict=True)
    ]


def _joined(parts: list[Array], axis: int, ops: Primitives) -> Array:
    return ops.xp.concat(parts, axis=axis) if len(parts) > 1 else parts[0]


def _cuts(length: int, longest: int) -> list[slice]:
    count, steps = -(-length // longest), length // ALIGNMENT
    bounds = (steps * i // count * ALIGNMENT for i in range(count + 1))
    return [slice(*pair) for pair in itertools.pairwise(bounds)]
