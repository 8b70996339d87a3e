"""The default method."""

from gpubin.algorithms.learned.networks.methods import unet
from gpubin.algorithms.thresholds.global_thresholds import otsu
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.registry.methods import method
from gpubin.steps.depth import likely_white
from gpubin.steps.histograms import brightest, grey_levels


@method()
def auto(pages: Batch, ops: Primitives) -> Batch:
    """The best method for pages in general. What it runs can change between releases."""
    xp, counts = ops.xp, ops.histogram(pages)
    if pages.white > 255:
        pages = ops.look_up(pages, _to_full_range(counts, ops))
    greys, extremes = (xp.count_nonzero(part, axis=1) for part in (counts, counts[:, :: pages.white]))
    # A page of two greys, or all black or all white, is binary already.
    chosen = [otsu if is_binary else unet for is_binary in ops.download((greys == 2) | (greys == extremes))]
    if len(set(chosen)) == 1:
        return chosen[0](pages, ops)
    results = {
        run: iter(run(Batch.of([page for page, own in zip(pages, chosen, strict=True) if own is run]), ops))
        for run in (otsu, unet)
    }
    return Batch.of([next(results[run]) for run in chosen])


def _to_full_range(counts: Array, ops: Primitives) -> Array:
    """One look-up table per page, which stretches its likely white to 65535."""
    xp, white = ops.xp, likely_white(brightest(counts))[:, None]
    return xp.astype(xp.clip((grey_levels(counts) * 65535 + white // 2) // white, max=65535), xp.uint16)
