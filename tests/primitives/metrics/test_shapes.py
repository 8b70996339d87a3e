"""The weights of Fps, and distances to contours."""

import numpy as np
import pytest
from hypothesis import given
from scipy import ndimage, spatial
from support.pages import pairs, strokes

import gpubin
from gpubin.backends.batch import Batch
from gpubin.backends.choice import choose
from gpubin.backends.cuda import CudaPrimitives


@given(pair=pairs())
def test_the_two_implementations_of_the_weights_agree(pair):
    cpu, portable = (gpubin.pseudo_weights(pair[1], backend=backend) for backend in ("cpu", "portable"))
    np.testing.assert_array_equal(cpu, portable, strict=True)


def test_the_weights_of_a_stroke():
    truth = np.full((21, 60), 255, np.uint8)
    truth[8:13, 5:55] = 0
    weights = gpubin.pseudo_weights(truth)
    assert weights.recall[7:14, 30].tolist() == [0, 0, 0.25, 0.5, 0.25, 0, 0]
    assert weights.precision[12:19, 30].tolist() == [0, 0.25, 0.5, 0.75, 1, 0, 0]


def test_strokes_that_take_many_steps_weigh_the_same_in_kernels(emulator):
    thick = np.full((100, 150), 255, np.uint8)
    thick[5:80, 10:90], thick[90:97, 120:] = 0, 0
    pages, cuda = Batch.of([gpubin.binarize(strokes((20, 30)), "otsu"), thick]), CudaPrimitives(emulator)
    weights = cuda.pseudo_weights(pages.like(cuda.upload(pages.data)))
    for got, expected in zip(weights, choose("cpu").pseudo_weights(pages), strict=True):
        np.testing.assert_array_equal(cuda.download(got.data), expected.data)


@pytest.mark.parametrize("share", [0.002, 0.05, 0.6])
def test_distances_in_kernels_are_brute_forces(emulator, share):
    rng, cuda = np.random.default_rng(0), CudaPrimitives(emulator)
    inks = [rng.random(shape) < share for shape in ((45, 140), (1, 300), (70, 2))] + [
        np.arange(5000)[None] == 3
    ]
    pages = Batch.of([np.where(ink, 0, 255).astype(np.uint8) for ink in inks])
    found = pages.like(cuda.download(cuda.contour_distances(pages.like(cuda.upload(pages.data))).data))
    np.testing.assert_array_equal(found.data, choose("cpu").contour_distances(pages).data)
    for ink, distances in zip(inks, found, strict=True):
        edge, everywhere = np.argwhere(ink & ~ndimage.binary_erosion(ink)), np.argwhere(ink | True)
        expected = spatial.distance.cdist(everywhere, edge).min(axis=1) if ink.any() else 1
        np.testing.assert_allclose(distances.ravel(), expected, rtol=1e-6)
