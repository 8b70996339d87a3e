"""The paper under a page's marks, by morphology."""

from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.resampling import with_edge_repeated


def closing(pages: Batch, window: int, ops: Primitives) -> Batch:
    """Fills what is dark and narrower than the window.

    The page's edge is taken to go on outward, or a sliver of dark surround would pass for a stroke.
    """
    radius = window // 2
    widened = Batch.of([with_edge_repeated(page, (radius, radius), (radius, radius)) for page in pages])
    _, brightest = ops.window_extremes(widened, window)
    closed, _ = ops.window_extremes(brightest, window)
    return Batch.of([page[radius:-radius, radius:-radius] for page in closed])
