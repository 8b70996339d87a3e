"""The filter of connected components, against SciPy's labels."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from support.pages import binary, noise


@given(
    shape=st.tuples(st.integers(1, 100), st.integers(1, 120)), share=st.sampled_from([0, 50, 100, 130, 255])
)
def test_component_filter(run, shape, share):
    ink, seeds = noise(shape) < share, noise(shape, seed=1) < 60
    labels, expected = ndimage.label(ink, np.ones((3, 3)))[0], np.zeros(shape, bool)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        own = labels[box] == label
        if own.sum() >= 3 and seeds[box][own].mean() > 0.125 and min(own.shape) / max(own.shape) > 0.375:
            expected[box] |= own
    got = run(
        lambda ops, a, b: ops.filter_components(a, b, 3, 0.125, 0.375), [binary(ink)] * 2, [binary(seeds)] * 2
    )
    np.testing.assert_array_equal(got, [binary(expected)] * 2)
