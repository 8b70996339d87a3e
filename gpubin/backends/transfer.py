"""Moves arrays between libraries, without a copy where they share memory."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from array_api_compat import is_cupy_array, is_torch_array

from gpubin.backends.batch import Array, Namespace, device_of, namespace


def cuda_index(array: Array) -> int | None:
    """The number of the CUDA device that holds the array, if one does."""
    if is_cupy_array(array):
        return int(array.device.id)
    if is_torch_array(array) and array.is_cuda:
        return int(array.device.index)
    return None


def made_current(device: Any) -> AbstractContextManager[Any]:
    """CuPy computes on the current device, wherever the operands lie. Other libraries follow the operands."""
    return device if type(device).__module__.startswith("cupy.") else nullcontext()


def handed_over(array: Array, xp: Namespace) -> Array:
    """Another library's array on a GPU, copied into memory that `xp` owns.

    A pool reuses a freed block at once, trusting that only its own stream has work queued on it. So
    memory cannot stay on loan to a library that may be on another stream.
    """
    owned = xp.asarray(xp.from_dlpack(array), copy=True)
    namespace(array).from_dlpack(owned)  # makes the lender's stream wait for the copy
    return owned


def to_numpy(array: Array) -> np.ndarray:
    if isinstance(array, np.ndarray):
        return array
    if is_torch_array(array):
        return np.asarray(array.numpy(force=True))
    if is_cupy_array(array):
        return np.asarray(array.get())
    return np.from_dlpack(array, device="cpu")


def converter_to(model: Array) -> Callable[[Array], Array]:
    """A function that brings an array to the model's library and device. It does not keep the model."""
    xp, device = namespace(model), device_of(model)

    def convert(array: Array) -> Array:
        if namespace(array) is xp:
            return array
        if isinstance(array, np.ndarray):
            return xp.asarray(array, device=device)
        return xp.from_dlpack(array) if cuda_index(array) is None else handed_over(array, xp)

    return convert


def moved_to(model: Array, array: Array) -> Array:
    """The array in the model's library, on its device."""
    if namespace(array) is namespace(model) and device_of(array) == device_of(model):
        return array
    return converter_to(model)(np.require(to_numpy(array), requirements=("C", "W")))


def clear_of_torch(work: Callable[..., Array], *arrays: Array) -> Array:
    """The work's result, computed in NumPy for tensors on the host: torch's threads hang in a forked child."""
    first = arrays[0]
    if is_torch_array(first) and first.device.type == "cpu" and "bfloat" not in str(first.dtype):
        return converter_to(first)(np.require(work(*map(to_numpy, arrays)), requirements="W"))
    with made_current(device_of(first)):
        return work(*arrays)
