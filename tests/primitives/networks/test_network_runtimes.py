"""The loops that run networks, against torch and Pillow."""

import contextlib

import numpy as np
import pytest
import torch
from PIL import Image
from support.pages import noise
from support.targets import plain_loops

from gpubin.algorithms.learned.networks.architectures import DESIGNS
from gpubin.algorithms.learned.networks.context import contexts_of
from gpubin.backends.choice import choose
from gpubin.backends.networks import Network, in_torch, survey
from gpubin.backends.networks.inputs import planes


def random_network(design):
    (architecture, halo), rng = DESIGNS[design], np.random.default_rng(0)
    shapes = survey(architecture).shapes
    weights = {
        name: rng.normal(0, np.prod(s[1:]) ** -0.5, s).astype(np.float32) for name, s in shapes.items()
    }
    return Network(architecture, halo, weights)


def in_one_piece(network, context):
    inputs = planes(context, *(slice(0, side) for side in context.grey.shape))
    return in_torch.run(network, torch.from_numpy(inputs[None]))[0, 0].numpy()


@pytest.fixture(params=["cpu", "cpu-plain", "portable"])
def ops(request):
    with plain_loops() if request.param == "cpu-plain" else contextlib.nullcontext():
        yield choose(request.param.split("-")[0])


@pytest.mark.parametrize(
    ("design", "shape"),
    [("fcn-1", (16, 16)), ("fcn-1", (32, 80))]
    + [("unet-1", shape) for shape in [(16, 16), (48, 80), (32, 128), (16, 656), (400, 144), (96, 1680)]],
)
def test_a_network_computes_what_torch_does(ops, design, shape):
    network, [context] = random_network(design), contexts_of([noise(shape)], ops)
    expected = in_one_piece(network, context)
    assert expected.std() > 0.01
    logits = ops.logits(network, context, *(slice(0, side) for side in shape))
    np.testing.assert_allclose(logits, expected, rtol=1e-4, atol=2e-4)


def test_any_part_of_a_page_is_that_part_of_the_whole(ops):
    network, [context] = random_network("unet-1"), contexts_of([noise((416, 352))], ops)
    expected, rng = in_one_piece(network, context), np.random.default_rng(0)
    for _ in range(6):
        part = tuple(slice(*16 * np.sort(rng.choice(n // 16 + 1, 2, replace=False))) for n in expected.shape)
        part = tuple(slice(int(axis.start), int(axis.stop)) for axis in part)
        np.testing.assert_allclose(ops.logits(network, context, *part), expected[part], rtol=1e-4, atol=2e-4)


def test_the_number_of_bands_changes_no_bit():
    ops, columns = choose("cpu"), slice(0, 96)
    network, [context] = random_network("unet-1"), contexts_of([noise((640, 96))], ops)
    whole = ops.logits(network, context, slice(0, 640), columns)
    for top in range(16, 600, 48):
        np.testing.assert_array_equal(
            ops.logits(network, context, slice(top, top + 32), columns), whole[top:][:32]
        )


@pytest.mark.parametrize("design", DESIGNS)
def test_no_pixel_sees_past_the_halo(design):
    network, halo = random_network(design), DESIGNS[design].halo
    quiet = torch.from_numpy(np.random.default_rng(1).random((1, 3, 16, 4 * halo + 32), np.float32))
    loud = quiet.clone()
    loud[..., :halo], loud[..., -halo:] = 1e6, 1e6
    same = (in_torch.run(network, quiet) == in_torch.run(network, loud)).numpy().all(axis=(0, 1, 2))
    assert same[2 * halo : -2 * halo].all()
    assert not same[halo : 2 * halo].all()


@pytest.mark.parametrize("factor", [1, 2, 3, 4, 64])
def test_block_means_are_those_of_the_page_with_its_edge_repeated(ops, factor):
    page = noise((70, 131))
    whole = np.pad(page, [(0, -side % factor) for side in page.shape], "edge")
    means = whole.reshape(-1, factor, whole.shape[1] // factor, factor).mean(axis=(1, 3))
    np.testing.assert_array_equal(ops.block_means(page, factor), np.floor(means + 0.5))


@pytest.mark.parametrize("factor", [1, 2, 3, 8])
def test_hysteresis_labels_cut_pillows_enlargement(ops, factor):
    values, levels = noise((40, 36)).astype(np.float32), (99.123, 170.321)
    large = np.asarray(Image.fromarray(values).resize((36 * factor, 40 * factor), Image.Resampling.BILINEAR))[
        :-1, :-1
    ]
    np.testing.assert_array_equal(
        ops.hysteresis_labels(values, factor, large.shape, levels), sum(large <= n for n in levels)
    )


@pytest.mark.parametrize("factor", [2, 3, 7])
def test_hysteresis_labels_are_the_same_bits_at_a_tie(factor):
    values = (2 + np.random.default_rng(0).normal(0, 1e-6, (150, 20))).astype(np.float32)
    arguments = values, factor, (150 * factor, 20 * factor), (-0.3, 2.0)
    np.testing.assert_array_equal(
        choose("cpu").hysteresis_labels(*arguments), choose("portable").hysteresis_labels(*arguments)
    )
