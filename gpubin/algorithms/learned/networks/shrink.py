"""How much smaller a network should see a page, by the width of its strokes."""

import numpy as np

from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.steps.background import edge_gaps

# Stroke widths after a halving. The first loses real detail, so it needs strokes wider than a training page's.
_FIRST_WIDTH, _LEAST_WIDTH = 5.6, 3.5


def shrinks_for(pages: Batch, ops: Primitives) -> list[int]:
    """Up to three halvings of each page, if its strokes are wide enough to bear them.

    It synchronises with the host.
    The full size is not measured, because at high resolution its edges are the grain's.
    """
    halves = [ops.block_means(page, 2) for page in pages]
    quarters = [ops.block_means(page, 2) for page in halves]
    eighths = [ops.block_means(page, 2) for page in quarters]
    gaps = ops.download(edge_gaps(Batch.of([*halves, *quarters, *eighths]), ops))
    return [_shrink(*map(_usual_width, gaps[index :: len(pages)])) for index in range(len(pages))]


def _shrink(half: float, quarter: float, eighth: float) -> int:
    """Each further halving must bear out the last, or lines of small print would pass for strokes."""
    if half < _FIRST_WIDTH or quarter < 2.4:  # no gap is under 2
        return 1
    if quarter < _LEAST_WIDTH or half < 1.3 * quarter:
        return 2
    return 4 if eighth < _LEAST_WIDTH or quarter < 1.3 * eighth else 8


def _usual_width(counts: np.ndarray) -> float:
    """The mean from the 10th to the 60th percentile. Wider gaps run along strokes, not across them."""
    total = counts.sum()
    kept = np.diff(np.clip(np.cumsum(counts), 0.1 * total, 0.6 * total), prepend=0.1 * total)
    return float(kept @ np.arange(len(counts)) / (0.5 * total)) if total else 0.0
