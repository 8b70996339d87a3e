"""A cheap second opinion on a result, from classical steps that share nothing with the learned methods."""

import math

from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.steps.closing import closing
from gpubin.steps.depth import eight_bit
from gpubin.steps.histograms import grey_levels, otsu_level, quantile
from gpubin.steps.polarity import outliers

_SAMPLED_PIXELS = 1 << 18
_STROKE_WINDOW = 25
_LEAST_DEPTH = 30  # grey levels between clear ink and its paper
_LEAST_PIXELS = 25
_VANISHED_SHARE = 0.3


def sampled(page: Array) -> Array:
    """Every few pixels of a large page. Unlike averaging, this keeps thin strokes as dark as they are."""
    step = max(1, round(math.sqrt(page.shape[0] * page.shape[1] / _SAMPLED_PIXELS)))
    return page[::step, ::step, ...]


def reasons_to_review(pages: Batch, results: Batch, ops: Primitives) -> list[tuple[str, ...]]:
    """`pages` have dark ink."""
    grey = eight_bit(pages, ops)
    tallies = ops.confusion_and_drd(results, _clear_ink(grey, ops))[:, :3]
    table = ops.xp.concat([tallies, ops.xp.stack(outliers(grey, ops), axis=1)], axis=1)
    sizes = (height * width for height, width in pages.layout.shapes)
    return [_reasons(size, *row) for size, row in zip(sizes, ops.download(table).tolist(), strict=True)]


def _clear_ink(pages: Batch, ops: Primitives) -> Batch:
    """The darker half of the marks that Otsu's threshold finds under a morphological background."""
    xp = ops.xp
    paper = closing(pages, _STROKE_WINDOW, ops)
    even = pages.like(255 - (paper.data - pages.data))
    counts = ops.histogram(even)
    marks = xp.where(grey_levels(counts) <= otsu_level(counts)[:, None], counts, 0)
    return ops.threshold_global(even, xp.clip(quantile(marks, 0.5), max=255 - _LEAST_DEPTH))


def _reasons(pixels: int, kept: int, ink: int, clear: int, darker: int, brighter: int) -> tuple[str, ...]:
    lost = clear - kept
    is_negative = brighter > 1.5 * darker + 0.002 * pixels + _LEAST_PIXELS
    found = {
        f"{lost / max(clear, 1):.0%} of the clear ink has vanished": not is_negative
        and lost > max(_VANISHED_SHARE * clear, _LEAST_PIXELS),
        f"the result is mostly black ({ink / pixels:.0%})": 2 * ink > pixels,
        "the page looks like a negative; try the other polarity": is_negative,
    }
    return tuple(reason for reason, holds in found.items() if holds)
