"""Makes the strokes of a result bolder or lighter."""

from typing import Annotated

from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.registry.parameters import Integer

Thickness = Annotated[
    int, Integer("pixels added to each side of a stroke; below 0 thins it, but never breaks it", -10, 10)
]


def thickened(results: Batch, pixels: int, ops: Primitives) -> Batch:
    """By a dilation; or by an erosion that spares the skeleton, so that no mark is lost."""
    if pixels == 0:
        return results
    dilated, eroded = ops.window_extremes(results, 2 * abs(pixels) + 1)
    return dilated if pixels > 0 else results.like(eroded.data & ops.skeleton(results).data)
