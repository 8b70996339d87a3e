"""Window minimum and maximum, against SciPy."""

import numpy as np
from hypothesis import given
from scipy import ndimage
from support.pages import odd_windows, small_pages

from gpubin import ops


@given(page=small_pages(longest=140), window=odd_windows)
def test_window_min_max(target, page, window):
    low, high = target.call(ops.window_min_max, page, window)
    np.testing.assert_array_equal(low, ndimage.minimum_filter(page, window, mode="nearest"), strict=True)
    np.testing.assert_array_equal(high, ndimage.maximum_filter(page, window, mode="nearest"), strict=True)
