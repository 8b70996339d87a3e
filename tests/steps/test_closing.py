"""The morphological closing, against SciPy."""

import numpy as np
from scipy import ndimage
from support.pages import noise

from gpubin.backends.batch import Batch
from gpubin.backends.choice import choose
from gpubin.steps.closing import closing


def test_a_closing_takes_the_edge_to_go_on():
    pages = [noise((40, 31)), noise((1, 9)), noise((3, 3))]
    for page, closed in zip(pages, closing(Batch.of(pages), 7, choose("cpu")), strict=True):
        np.testing.assert_array_equal(closed, ndimage.grey_closing(np.pad(page, 9, "edge"), 7)[9:-9, 9:-9])
