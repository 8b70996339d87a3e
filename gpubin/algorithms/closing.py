"""The paper under a page's marks, by morphology."""

from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives


def closing(pages: Batch, window: int, ops: Primitives) -> Batch:
    """Fills what is dark and narrower than the window.

    The page's edge is taken to go on outward, or a sliver of dark surround would pass for a stroke.
    """
    xp, radius = ops.xp, window // 2

    def widened(page: Array) -> Array:
        top, bottom = (xp.broadcast_to(row, (radius, page.shape[1])) for row in (page[:1, :], page[-1:, :]))
        tall = xp.concat([top, page, bottom], axis=0)
        left, right = (
            xp.broadcast_to(column, (tall.shape[0], radius)) for column in (tall[:, :1], tall[:, -1:])
        )
        return xp.concat([left, tall, right], axis=1)

    _, brightest = ops.window_extremes(Batch.of(list(map(widened, pages))), window)
    closed, _ = ops.window_extremes(brightest, window)
    return Batch.of([page[radius:-radius, radius:-radius] for page in closed])
