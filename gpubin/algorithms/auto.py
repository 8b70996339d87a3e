"""The default method."""

from gpubin.algorithms.learned.networks.page_unet import Sensitivity, page_unet
from gpubin.algorithms.thresholds.global_thresholds import otsu
from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.registry.methods import method
from gpubin.steps.polarity import dark_ink_on_grey
from gpubin.steps.thickness import Thickness, thickened


@method(sees_colour=True)
def auto(pages: Batch, ops: Primitives, *, sensitivity: Sensitivity = 0.0, thickness: Thickness = 0) -> Batch:
    """The best method for pages in general. What it runs can change between releases."""

    def run(some: Batch, is_binary: bool) -> Batch:
        if is_binary:
            return otsu(dark_ink_on_grey(some, ops, "dark"), ops)
        return page_unet(some, ops, sensitivity=sensitivity)

    kinds = _are_binary(pages, ops)
    if len(set(kinds)) == 1:
        return thickened(run(pages, kinds[0]), thickness, ops)
    results = {
        kind: iter(run(Batch.of([page for page, own in zip(pages, kinds, strict=True) if own == kind]), kind))
        for kind in (True, False)
    }
    return thickened(Batch.of([next(results[kind]) for kind in kinds]), thickness, ops)


def _are_binary(pages: Batch, ops: Primitives) -> list[bool]:
    """Whether each page has two greys, or is all black or all white."""
    counts = ops.histogram(dark_ink_on_grey(pages, ops, "dark"))
    greys, extremes = (ops.xp.count_nonzero(part, axis=1) for part in (counts, counts[:, :: pages.white]))
    return [bool(flag) for flag in ops.download((greys == 2) | (greys == extremes))]
