"""Window formulas at the limit of their integers."""

import numpy as np
import pytest
from support.pages import noise

import gpubin


@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_a_window_whose_sums_pass_32_bits(emulator, backend):
    page = np.where(noise((520, 520), seed=1) < 40, noise((520, 520)), (noise((520, 520)) & 1) * 255)
    level = (page.mean() + 255) / 2 * (1 + 0.3 * (page.std() / 128 - 1))
    ink = gpubin.binarize(page, "wan", window=1041, k=0.3, backend=backend) == 0
    np.testing.assert_array_equal(ink, page <= level)
