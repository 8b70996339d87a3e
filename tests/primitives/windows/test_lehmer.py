"""The Lehmer mean, against its formula."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import brute_force
from support.pages import noise, odd_windows, small_pages

from gpubin import ops


@given(page=small_pages(longest=20), window=odd_windows, power=st.sampled_from([-24, -3, 0, 1, 2.5, 24]))
def test_lehmer_mean(target, page, window, power):
    level = np.iinfo(page.dtype).max // 255
    expected = brute_force.over_windows(
        page / level + 1, window, lambda x: np.sum(x**power) / np.sum(x ** (power - 1))
    )
    got = target.call(ops.lehmer_mean, page, window, power)
    np.testing.assert_allclose(got / level + 1, expected, rtol=1e-5)
    np.testing.assert_array_equal(got, ops.lehmer_mean(page, window, power, backend="cpu"), strict=True)


def test_lehmer_means_agree_across_threads_and_survive_the_extremes():
    page = noise((700, 600))
    page[:200], page[-200:] = 0, 255
    for power in (-24, 24):
        got = ops.lehmer_mean(page, 101, power, backend="cpu")
        np.testing.assert_array_equal(got, ops.lehmer_mean(page, 101, power, backend="portable"))
        assert (got[0, 0], got[-1, -1]) == pytest.approx((0, 255), rel=1e-5)
