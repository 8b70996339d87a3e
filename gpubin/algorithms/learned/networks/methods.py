"""The methods that run one network, on grey."""

from typing import Annotated

from gpubin.algorithms.learned.networks.grey_inference import binarize_pages
from gpubin.algorithms.learned.networks.shrink import shrinks_for
from gpubin.algorithms.learned.networks.weights import networks_of
from gpubin.backends.batch import Batch
from gpubin.backends.primitives import Primitives
from gpubin.models.file import Model, shipped_model
from gpubin.registry.methods import method
from gpubin.registry.parameters import Integer, ModelOf
from gpubin.steps.depth import eight_bit

Shrink = Annotated[
    int | None, Integer("how many times smaller the network sees the page; by default, by its strokes", 1, 64)
]
MODEL = "a model from `gpubin train`; by default the shipped one"


@method(
    "O. Ronneberger, P. Fischer, T. Brox, U-Net: convolutional networks for biomedical image segmentation, MICCAI, 2015"
)
def unet(
    pages: Batch,
    ops: Primitives,
    *,
    model: Annotated[Model | None, ModelOf(MODEL, "unet", networks_of)] = None,
    shrink: Shrink = None,
) -> Batch:
    """A small U-Net that sees each pixel against its background and the page's own ink."""
    return _run(pages, ops, model or shipped_model("unet"), shrink)


@method(
    "C. Tensmeyer, entry 1 of the Handwritten Document Image Binarization Contest (H-DIBCO 2016), ICFHR, 2016"
)
def fcn(
    pages: Batch,
    ops: Primitives,
    *,
    model: Annotated[Model | None, ModelOf(MODEL, "fcn", networks_of)] = None,
    shrink: Shrink = None,
) -> Batch:
    """A fully convolutional network of six layers. It is slow on a CPU."""
    return _run(pages, ops, model or shipped_model("fcn"), shrink)


def _run(pages: Batch, ops: Primitives, model: Model, shrink: int | None) -> Batch:
    grey = eight_bit(pages, ops)
    return binarize_pages(grey, ops, model, [shrink] * len(pages) if shrink else shrinks_for(grey, ops))
