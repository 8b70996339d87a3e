"""The Gaussian blur, against SciPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from support.pages import small_pages

from gpubin import ops


@given(page=small_pages(), sigma=st.sampled_from([0.1, 0.7, 2, 30]))
def test_gaussian_blur(target, page, sigma):
    def zero_padded(values):
        return ndimage.gaussian_filter(values.astype(np.float64), sigma, mode="constant")

    got = target.call(ops.gaussian_blur, page, sigma)
    np.testing.assert_allclose(got, zero_padded(page) / zero_padded(np.ones_like(page)), rtol=1e-5)
    np.testing.assert_array_equal(got, ops.gaussian_blur(page, sigma, backend="cpu"), strict=True)
