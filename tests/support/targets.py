"""A backend together with the kind of array that tests feed it."""

import contextlib
import functools
from unittest import mock

import numpy as np
from emulator import EmulatedDevice

import gpubin
from gpubin import _native
from gpubin.backends import choice
from gpubin.backends.cuda import CudaPrimitives
from gpubin.backends.transfer import to_numpy

TARGETS = [
    "cpu",
    "cpu-plain",
    "cuda",
    "cuda-torch",
    "portable",
    "portable-torch",
    "portable-strict",
    "portable-cupy",
]


@functools.cache
def _device():
    return EmulatedDevice()


@contextlib.contextmanager
def emulated_cuda():
    """backend="cuda" runs the real launch code on the emulator; "auto" is left as it is."""
    device, real_choose = _device(), choice.choose

    def choose(backend, *array):
        return CudaPrimitives(device) if backend == "cuda" else real_choose(backend, *array)

    with mock.patch("gpubin.api.dispatch.choose", choose):
        yield device


@contextlib.contextmanager
def plain_loops():
    """The loops that processors without AVX2 run."""
    _native.allow_vectors(False)
    try:
        yield
    finally:
        _native.allow_vectors(True)


@contextlib.contextmanager
def without_avx512():
    _native.allow_avx512(False)
    try:
        yield
    finally:
        _native.allow_avx512(True)


class Target:
    def __init__(self, name, emulated_device=None):
        self.name, self.backend, self.emulated_device = name, name.split("-")[0], emulated_device

    def give(self, array):
        if self.name.endswith("torch"):
            import torch

            return torch.tensor(array, device="cuda" if self.backend == "cuda" else "cpu")
        if self.name.endswith("strict"):
            import array_api_strict as strict

            return strict.asarray(array, device=strict.Device("device1"))
        if self.emulated_device:
            return self.emulated_device.upload(array)
        if self.name in ("cuda", "portable-cupy"):
            import cupy

            return cupy.asarray(array)
        return array

    def take(self, result, given):
        """The result in NumPy, once it is seen to be of the caller's kind."""
        if isinstance(result, tuple | list):
            return [self.take(part, given) for part in result]
        assert type(result) is type(given)
        assert result.device == given.device
        return to_numpy(result)

    def call(self, function, image, *arguments, **options):
        given = self.give(image)
        return self.take(function(given, *arguments, backend=self.backend, **options), given)

    def binarize(self, image, *arguments, **options):
        return self.call(gpubin.binarize, image, *arguments, **options)

    def binarize_batch(self, images, *arguments, **options):
        given = [self.give(np.asarray(image)) for image in images]
        return self.take(gpubin.binarize_batch(given, *arguments, backend=self.backend, **options), given[0])
