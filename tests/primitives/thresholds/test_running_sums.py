"""Wellner's running sum at its longest."""

import numpy as np
from support import local_references
from support.pages import noise

import gpubin


def test_the_longest_running_mean_divides_exactly():
    page = noise((3, 4000)) | 0x40
    ink = gpubin.binarize(page, "wellner", window=32767, backend="cpu") == 0
    np.testing.assert_array_equal(ink, local_references.wellner(page, 32767))
