"""The paper under a page's marks, by morphology."""

from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives


def closing(pages: Batch, window: int, ops: Primitives) -> Batch:
    """Fills what is dark and narrower than the window.

    The page's edge is taken to go on outward, or a sliver of dark surround would pass for a stroke.
    """
    _, brightest = ops.window_extremes(ops.with_margins(pages, window // 2), window)
    return ops.with_margins(ops.window_extremes(brightest, window)[0], -(window // 2))
