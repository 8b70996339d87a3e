"""The two steps that are borrowed from SciPy. Arrays go to the host and back."""

import importlib

import numpy as np

from gpubin.backends.batch import Array
from gpubin.backends.transfer import converter_to, to_numpy


def label(mask: Array) -> Array:
    """int32: 0 outside the mask, and 1, 2, ... for its 8-connected components."""
    labels, _ = importlib.import_module("scipy.ndimage").label(to_numpy(mask), np.ones((3, 3), bool))
    return converter_to(mask)(labels)


def distances_out(mask: Array) -> Array:
    """The float64 Euclidean distance to the nearest pixel outside the mask, of which there must be one."""
    return converter_to(mask)(importlib.import_module("scipy.ndimage").distance_transform_edt(to_numpy(mask)))
