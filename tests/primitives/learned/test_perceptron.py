"""The perceptron, against torch."""

import numpy as np
import pytest
import torch
from support.pages import noise, strokes
from support.perceptron import as_model

from gpubin.training.mlp import network


def torch_logits(net, page, window):
    grey = torch.tensor(page / 255)
    padded = torch.nn.functional.pad(grey[None, None], [window // 2] * 4, mode="replicate")
    windows = torch.nn.functional.unfold(padded, window)[0].T
    statistics = torch.stack([grey.mean(), grey.std(correction=0)]).expand(len(windows), 2)
    with torch.no_grad():
        return net.double()(torch.cat([windows, statistics], 1)).reshape(page.shape).numpy()


@pytest.mark.parametrize(("window", "hidden"), [(1, 2), (3, 11), (7, 5)])
def test_it_gives_the_labels_of_the_torch_module(target, window, hidden):
    torch.manual_seed(window)
    net, pages = network(window, hidden), [noise((23, 37)), strokes((30, 41)), noise((2, 3))]
    net.hidden.weight.data *= 8
    net.output.bias.data -= float(np.median(torch_logits(net, pages[0], window)))  # so half is ink
    results = target.binarize_batch(pages, model=as_model(net, window, hidden))
    for result, page in zip(results, pages, strict=True):
        logits = torch_logits(net, page, window)
        clear = np.abs(logits) > 1e-5
        assert clear.mean() > 0.9
        np.testing.assert_array_equal(result[clear] == 0, logits[clear] <= 0)
