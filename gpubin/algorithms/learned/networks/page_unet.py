"""`page_unet`: a network that reads a page's layout, and one that decides its pixels."""

from typing import Annotated

from gpubin.algorithms.learned.networks.colour_context import measure
from gpubin.algorithms.learned.networks.layout import layouts_of
from gpubin.algorithms.learned.networks.methods import MODEL
from gpubin.algorithms.learned.networks.tiles import in_tiles
from gpubin.algorithms.learned.networks.weights import networks_of
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.models.file import Model, shipped_model
from gpubin.registry.methods import method
from gpubin.registry.parameters import ModelOf, Real
from gpubin.steps.depth import stretched_to_eight_bits
from gpubin.steps.thickness import Thickness, thickened

Sensitivity = Annotated[
    float, Real("from -1 to 1: above 0 keeps fainter marks, and below 0 drops more bleed-through", -1, 1)
]

_LOGIT_PER_SENSITIVITY = 3.5


@method(sees_colour=True)
def page_unet(
    pages: Batch,
    ops: Primitives,
    *,
    model: Annotated[Model | None, ModelOf(MODEL, "page_unet", networks_of)] = None,
    sensitivity: Sensitivity = 0.0,
    thickness: Thickness = 0,
) -> Batch:
    """Two U-Nets, in colour. One finds solid shapes, surround and pictures; the other decides each pixel."""
    layout_network, pixel_network = networks_of(model or shipped_model("page_unet"))
    measured = measure(stretched_to_eight_bits(pages, ops), ops)
    contexts = [
        page.with_layout(layout)
        for page, layout in zip(measured, layouts_of(measured, layout_network, ops), strict=True)
    ]
    del measured
    cut = -_LOGIT_PER_SENSITIVITY * sensitivity

    # No hysteresis and no clean-up: either would cost the smallest marks.
    def labels(index: int, logits: Array, shape: tuple[int, int]) -> Array:
        return ops.hysteresis_labels(logits, 1, shape, (cut, cut))

    found = Batch.of(in_tiles(pixel_network, contexts, pages.layout.shapes, labels, ops))
    return thickened(ops.threshold_global(found, 1), thickness, ops)


def picture_masks(pages: Batch, ops: Primitives) -> list[Array]:
    """For grey or RGB pages with dark ink: True for each cell of 4×4 pixels that lies in a photograph."""
    layout_network, _ = networks_of(shipped_model("page_unet"))
    layouts = layouts_of(measure(stretched_to_eight_bits(pages, ops), ops), layout_network, ops)
    return [layout.picture > 127 for layout in layouts]
