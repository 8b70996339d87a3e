"""After entry 9 of H-DIBCO 2016: two global thresholds, and a vote on the pixels between them."""

from typing import Annotated

from gpubin.algorithms.contest import entry
from gpubin.algorithms.learned.mlp import mlp, network_of
from gpubin.algorithms.thresholds.local_moments import niblack, nick, sauvola
from gpubin.algorithms.thresholds.su import su
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.models.file import Model
from gpubin.registry.methods import method
from gpubin.registry.parameters import ModelOf
from gpubin.steps.histograms import darkest, grey_levels, otsu_level


@method(entry("9", "After A. Kefali, T. Sari, H. Bahi-Abidet"))
def hybrid(
    pages: Batch,
    ops: Primitives,
    *,
    model: Annotated[
        Model | None,
        ModelOf("the `mlp` voter's model; by default the shipped one", "mlp", network_of),
    ] = None,
) -> Batch:
    """Between the mean greys of Otsu's two classes, a vote of niblack, sauvola, nick, su and mlp."""
    xp = ops.xp
    ballots = [voter(pages, ops) for voter in (niblack, sauvola, nick, su)] + [mlp(pages, ops, model=model)]
    voted_paper = sum(ballot.data & 1 for ballot in ballots) >= 3
    surely_ink, maybe_ink = (ops.threshold_global(pages, level).data for level in _levels(pages, ops))
    return pages.like(xp.where(voted_paper, surely_ink, maybe_ink))


def _levels(pages: Batch, ops: Primitives) -> tuple[Array, Array]:
    """The lightest grey under the dark class's mean, and the lightest not over the light class's."""
    xp, counts = ops.xp, ops.histogram(pages)
    greys, otsu = grey_levels(counts), otsu_level(counts)
    dark = counts * xp.astype(greys <= otsu[:, None], xp.int64)
    dark_size, light_size = xp.sum(dark, axis=1), xp.sum(counts - dark, axis=1)
    low = (xp.sum(dark * greys, axis=1) - 1) // xp.clip(dark_size, min=1)
    high = xp.sum((counts - dark) * greys, axis=1) // xp.clip(light_size, min=1)
    one_grey = (dark_size == 0) | (light_size == 0)
    # Ink of one grey has nothing under its mean, and the vote would hollow out its wide strokes.
    low = xp.maximum(low, darkest(counts))
    return xp.where(one_grey, otsu, low), xp.where(one_grey, otsu, high)
