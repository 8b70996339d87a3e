"""binarize and binarize_batch."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from array_api_compat import is_array_api_obj

from gpubin.algorithms import all_methods, choose_method
from gpubin.api.dispatch import map_pages
from gpubin.api.inputs import as_list, as_page, is_pil_image, naming
from gpubin.api.pil import binary_to_pil
from gpubin.backends.batch import Array, Batch, namespace
from gpubin.backends.primitives import Primitives
from gpubin.backends.transfer import clear_of_torch
from gpubin.registry.methods import Method
from gpubin.steps.polarity import check_polarity, dark_ink_on_grey


def binarize(
    image: Any, method: str = "auto", *, backend: str = "auto", polarity: str = "dark", **parameters: Any
) -> Any:
    """Turns a page into black and white: uint8, 0 for ink and 255 for paper.

    Args:
        image: an (H, W) or (H, W, C) NumPy, CuPy or torch array of uint8, uint16, bool or floats
            in 0..1; or a PIL image. It is not modified. Transparent pixels are paper.
        method: one of `gpubin.methods()`.
        backend: "auto", "cuda", "cpu" or "portable". A named backend that cannot run raises.
        polarity: "dark" ink, "light" ink as on a negative, or "auto" to decide for each page.
        **parameters: the method's own. Grey levels are on the 0..255 scale at every depth.
            `model=` takes a trained model or its file, and needs no `method`.

    Returns:
        An (H, W) array of the image's kind on its device, or a mode "1" PIL image with its DPI.

    >>> import numpy as np
    >>> binarize(np.array([[200, 30, 210]], np.uint8), "otsu").tolist()
    [[255, 0, 255]]
    """
    work = _binarizer(method, polarity, parameters)
    [(result,)] = map_pages([as_page(image)], backend, work)
    return _as_given(image, result)


def binarize_batch(
    images: Any, method: str = "auto", *, backend: str = "auto", polarity: str = "dark", **parameters: Any
) -> Any:
    """Binarizes many pages at once. Each comes out as `binarize` would give it alone.

    A list (or any iterable) of images of any sizes and kinds gives a list. One (N, H, W) or
    (N, H, W, C) array gives one (N, H, W) array.
    """
    work = _binarizer(method, polarity, parameters)
    given, pages = as_list(images), []
    for index, image in enumerate(given):
        with naming(f"image {index}"):
            pages.append(as_page(image))
    results = [result for (result,) in map_pages(pages, backend, work)]
    if is_array_api_obj(images):
        return clear_of_torch(lambda *parts: namespace(parts[0]).stack(parts), *results)
    return list(map(_as_given, given, results))


@dataclass(frozen=True, kw_only=True)
class ParameterInfo:
    name: str
    default: Any
    description: str


@dataclass(frozen=True, kw_only=True)
class MethodInfo:
    name: str
    summary: str
    parameters: Mapping[str, ParameterInfo]
    citation: str


def methods() -> Mapping[str, MethodInfo]:
    """Every method by name, with its `summary`, `parameters` and `citation`."""

    def described(method: Method) -> MethodInfo:
        parameters = {
            name: ParameterInfo(name=name, default=each.default, description=each.description)
            for name, each in method.parameters.items()
        }
        return MethodInfo(
            name=method.name, summary=method.summary, parameters=parameters, citation=method.citation
        )

    return {name: described(method) for name, method in all_methods().items()}


def _binarizer(
    name: str, polarity: str, parameters: Mapping[str, Any]
) -> Callable[[Batch, Primitives], list[Batch]]:
    method = choose_method(name, parameters)
    arguments = method.check_arguments(parameters)
    check_polarity(polarity)
    return lambda pages, ops: [method.run(dark_ink_on_grey(pages, ops, polarity), ops, **arguments)]


def _as_given(image: Any, result: Array) -> Any:
    return binary_to_pil(result, image.info.get("dpi")) if is_pil_image(image) else result
