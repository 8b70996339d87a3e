"""Inpainting, against plain loops."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support.pages import binary, noise

from gpubin.api import dispatch
from gpubin.backends.batch import Batch


def inpainted_by_loops(page, masked):
    passes = []
    for flips in itertools.product([1, -1], repeat=2):
        view = np.s_[:: flips[0], :: flips[1]]
        values = np.pad(np.where(masked, np.nan, page)[view], 1, constant_values=np.nan)
        for y, x in np.argwhere(masked[view]) + 1:
            known = [v for v in values[[y - 1, y + 1, y, y], [x, x, x - 1, x + 1]] if not np.isnan(v)]
            values[y, x] = np.mean(known) if known else np.nan
        passes.append(values[1:-1, 1:-1][view])
    darkest = np.fmin.reduce(passes)
    return np.where(np.isnan(darkest), page, darkest)


@given(
    shape=st.tuples(st.integers(1, 40), st.integers(1, 70)), share=st.sampled_from([0, 128, 230, 254, 256])
)
def test_inpainting(run, shape, share):
    page, masked = noise(shape), noise(shape, seed=1).astype(int) < share
    [got] = run(lambda ops, pages, masks: ops.inpaint(pages, masks), [page], [binary(masked)])
    np.testing.assert_allclose(got, inpainted_by_loops(page, masked), atol=0.55)


def test_inpainting_agrees_on_pages_of_many_tiles(run):
    pages = [noise((560, 550)), noise((3, 70))]
    masks = [binary(noise(page.shape, seed=1) < 250) for page in pages]
    cpu = dispatch.choose("cpu")
    got = run(lambda ops, pages, masks: ops.inpaint(pages, masks), pages, masks)
    assert all(map(np.array_equal, got, cpu.inpaint(Batch.of(pages), Batch.of(masks))))
