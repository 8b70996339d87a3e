"""Measures the context from which the input of `unet` and `fcn` is made.

Training and inference share this code, and stored models depend on it, so its results may not change.
"""

from collections.abc import Sequence

from gpubin.backends.batch import Array, Batch
from gpubin.backends.networks.inputs import ALIGNMENT, CELL, GreyContext
from gpubin.backends.primitives import Primitives
from gpubin.backends.resampling import block_minima, extended
from gpubin.steps.closing import closing
from gpubin.steps.histograms import ink_level, quantile

_BACKGROUND_CELLS = 25
_PEAK_CELLS = 49
_LEAST_CONTRAST = 0.12  # so that a blank page's grain is not stretched into ink


def contexts_of(pages: Sequence[Array], ops: Primitives) -> list[GreyContext]:
    """For 8-bit pages."""
    xp, greys = ops.xp, [extended(page, ALIGNMENT) for page in pages]
    cells = Batch.of([ops.block_means(grey, CELL) for grey in greys])
    closed = closing(cells, _BACKGROUND_CELLS, ops)
    backgrounds = ops.window_moments(closed, 3)[0]
    papers = xp.clip(xp.astype(quantile(ops.histogram(closed), 0.9), xp.float32), min=64.0)

    per_levels, depths = [], []
    for index, (grey, background) in enumerate(zip(greys, backgrounds, strict=True)):
        # The extra term keeps the noise of a black surround from counting as contrast.
        per_levels.append(xp.ones_like(background) / (background + papers[index] * 0.125))
        depth = xp.clip(
            (background - xp.astype(block_minima(grey, CELL), xp.float32)) * per_levels[-1], 0.0, 1.0
        )
        depths.append(xp.astype(xp.where(background > papers[index] * 0.4, depth * 255, 0.0), xp.uint8))

    packed = Batch.of(depths)
    inks = ink_level(ops.histogram(packed))
    contrasts = xp.clip(xp.astype(inks, xp.float32) * (1 / 255), min=_LEAST_CONTRAST)
    peaks = ops.window_extremes(packed, _PEAK_CELLS)[1]
    return [
        GreyContext(
            grey,
            background,
            per_level / contrasts[i],
            xp.astype(peak, xp.float32) * (1 / 255) / contrasts[i],
            papers[i],
        )
        for i, (grey, background, per_level, peak) in enumerate(
            zip(greys, backgrounds, per_levels, peaks, strict=True)
        )
    ]
