"""The default method."""

from gpubin.algorithms.global_thresholds import otsu
from gpubin.algorithms.networks.methods import unet
from gpubin.algorithms.registry import method
from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives


@method()
def auto(pages: Batch, ops: Primitives) -> Batch:
    """The best method for pages in general. What it runs can change between releases."""
    xp, counts = ops.xp, ops.histogram(pages)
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
