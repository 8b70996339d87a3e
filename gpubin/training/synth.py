"""Labelled pages made from clean pages and old paper (Kefali, Sari and Bahi, 2014)."""

import numpy as np

from gpubin.api.dispatch import pack
from gpubin.backends.choice import again_if_the_gpu_fails, choose
from gpubin.training.pages import Grey, LabelledPage

_FRINGE = 7  # the window that grows the truth over the strokes' blurred edges


def blend(truth: Grey, background: Grey) -> Grey:
    """The paper's image averaging: the background where it is the darker, else the mean of the two."""
    return np.where(background < truth, background, (truth.astype(np.uint16) + background) // 2).astype(
        np.uint8
    )


def cover(background: Grey, shape: tuple[int, ...], rng: np.random.Generator) -> Grey:
    """A random piece of that shape. Mirroring a small background keeps its grain and leaves no seams."""
    for axis, wanted in enumerate(shape):
        size = background.shape[axis]
        start = rng.integers(size - wanted + 1 if size >= wanted else 2 * size)
        places = (start + np.arange(wanted)) % (2 * size)
        background = background.take(np.minimum(places, 2 * size - 1 - places), axis)
    return background


@again_if_the_gpu_fails
def without_text(page: LabelledPage) -> Grey:
    """The scan with its ink painted over; and whatever is not labelled, which may hold ink."""
    paper = ((page.truth != 0) & page.labelled) * np.uint8(255)
    ops = choose("auto")
    with ops.activate():
        grown, _ = ops.window_extremes(pack([paper], ops), _FRINGE)
        return ops.download(ops.inpaint(pack([page.scan], ops), grown).data).reshape(paper.shape)
