"""The `mlp` method and its shipped weights."""

import numpy as np
import pytest
import torch
from support.pages import f_measure, real_pages
from support.perceptron import as_model

import gpubin
from gpubin.models.file import shipped_model
from gpubin.training.mlp import network


def test_a_page_of_one_grey_is_not_left_to_the_model(target):
    net = network(1, 1)
    for values, value in zip(net.parameters(), ([[-20, 0, 0]], [10], [[2]], [-1]), strict=True):
        values.data = torch.tensor(value, dtype=torch.float32)  # light is ink
    pages = [np.array([row], np.uint8) for row in ([255, 254], [255, 255], [0, 0])]
    results = target.binarize_batch(pages, model=as_model(net, 1, 1))
    assert [result.tolist() for result in results] == [[[0, 0]], [[255, 255]], [[0, 0]]]


@pytest.mark.parametrize(("paper", "grain"), [(255, 1), (240, 3), (200, 5), (160, 5)])
def test_blank_paper_stays_white(paper, grain):
    page = np.random.default_rng(0).normal(paper, grain, (200, 200)).clip(0, 255).astype(np.uint8)
    assert gpubin.binarize(page, "mlp").all()


def test_the_shipped_model_on_a_year_that_it_has_not_seen(data):
    provenance = shipped_model("mlp").provenance
    assert not [name for name in provenance["trained_on"] if "2016" in name]
    pages = real_pages(data / "dibco2016")
    fm = np.mean([f_measure(gpubin.binarize(scan, "mlp"), truth) for scan, truth in pages])
    assert fm >= 85
    assert fm == pytest.approx(provenance["held_out"]["fm"], abs=0.01)
