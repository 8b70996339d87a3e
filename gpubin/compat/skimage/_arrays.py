"""Where the work on a caller's array is done, and the way back."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from array_api_compat import is_torch_array

from gpubin.api.inputs import as_array
from gpubin.backends.batch import Array, namespace
from gpubin.backends.transfer import converter_to, cuda_index, made_current, to_numpy

Function = TypeVar("Function", bound=Callable[..., Any])


def on_its_device(threshold: Function) -> Function:
    """CuPy computes on the current GPU, which need not be the image's."""

    @functools.wraps(threshold)
    def run(*arguments: Any, **options: Any) -> Any:
        with made_current(getattr(arguments[0] if arguments else options.get("image"), "device", None)):
            return threshold(*arguments, **options)

    return cast(Function, run)


def working_array(image: Any) -> Array:
    """The image on its own device. Tensors go to NumPy unless they are on CUDA: Apple's GPUs lack float64."""
    array = as_array(image)
    xp = namespace(array)
    if xp.isdtype(array.dtype, "complex floating"):
        raise ValueError(f"image must be real, not {array.dtype}: take its magnitude or its real part")
    if not is_torch_array(array):
        return array
    if array.dtype == xp.bfloat16:  # which NumPy lacks
        array = xp.astype(array, xp.float32)
    return to_numpy(array) if cuda_index(array) is None else array


def like(given: Any, result: Any) -> Any:
    """The result in the caller's kind of array. Only NumPy has scalars; the others get a 0-d array."""
    model = as_array(given)
    if isinstance(model, np.ndarray):
        return result
    return converter_to(model)(np.array(result) if isinstance(result, np.generic) else result)
