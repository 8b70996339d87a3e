r"""Trains Kefali's perceptron in torch, on sampled pixels, until it stops improving on validation pages.

Beyond the paper, it uses Adam on cross-entropy with a running mean of the weights, and adds 5% of samples that
imitate blank paper. The shipped weights leave out H-DIBCO 2018 and Bickley, which lower FM on other collections. With
torch 2.13:

    OMP_NUM_THREADS=1 gpubin train mlp $GPUBIN_DATA/dibco20{09,10,11,12,13,14,16,17} \
        --holdout dibco2016 --seed 0 --set device=cpu --credit ... -o gpubin/models/mlp.gpubin
"""

import copy
import math
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view

from gpubin.algorithms.learned.mlp import MAX_HIDDEN, MAX_WINDOW
from gpubin.models.file import Model
from gpubin.registry.parameters import Integer, OddSize
from gpubin.training.device import Device, resolve
from gpubin.training.holdout import hold_out
from gpubin.training.pages import LabelledPage

_BATCH = 1024
_LEAST_STEPS = 100  # in an epoch, so that a few labelled words are learnt as well as many pages are
_RATE = 0.01
_AVERAGING = 0.01  # the newest step's share of the averaged weights
_BLANK_SHARE = 0.05
_LEAST_SPREAD = 0.05  # of an input; keeps the weights tame on statistics that a few pages hardly vary


@dataclass(frozen=True)
class _Window(OddSize):
    def check(self, name: str, value: Any) -> int:
        return Integer(self.description, 1, MAX_WINDOW).check(name, super().check(name, value))


class _Samples(NamedTuple):
    inputs: torch.Tensor
    is_paper: torch.Tensor


def network(window: int, hidden: int) -> Any:
    """From the window's greys in raster order, the mean and the deviation, all over 255, to paper's logit."""
    return torch.nn.Sequential(
        OrderedDict(
            hidden=torch.nn.Linear(window * window + 2, hidden),
            sigmoid=torch.nn.Sigmoid(),
            output=torch.nn.Linear(hidden, 1),
        )
    )


def fit(
    pages: list[LabelledPage],
    *,
    seed: int,
    report: Callable[[str], None],
    window: Annotated[int, _Window("the window's side in pixels, odd")] = 3,
    hidden: Annotated[int, Integer("how many hidden units", 1, MAX_HIDDEN)] = 11,
    samples: Annotated[int, Integer("how many pixels to learn from, as many from each page", 100)] = 500_000,
    epochs: Annotated[int, Integer("the most passes over those pixels", 1)] = 60,
    patience: Annotated[
        int, Integer("stop after so many epochs with no gain on the validation pages", 1)
    ] = 8,
    device: Device = "auto",
) -> Model:
    rng, device = np.random.default_rng(seed), resolve(device)
    # Pages from every collection: one unusual collection would stop the training too soon.
    learnt, watched = hold_out([replace(page, collection="") for page in pages], seed)
    training = _sample(learnt, samples, window, rng, device)
    validation = _sample(watched, samples // 2, window, rng, device)
    report(f"Learning from {len(training.inputs):,} pixels on {device}")

    # Greys in 0..1 are so alike that descent crawls. The scaling is folded into the weights at the end.
    centre, spread = training.inputs.mean(0), training.inputs.std(0).clamp(min=_LEAST_SPREAD)
    for part in (training, validation):
        part.inputs.sub_(centre).div_(spread)
    with torch.random.fork_rng(devices=[]):  # leaves the caller's generator as it was
        torch.default_generator.manual_seed(seed)
        start = network(window, hidden).to(device)
    with torch.enable_grad():
        best, epoch = _descend(start, training, validation, epochs, patience, rng, report)

    state = best.state_dict()
    state["hidden.weight"] /= spread
    state["hidden.bias"] -= state["hidden.weight"] @ centre
    arrays = {name: values.cpu().numpy() for name, values in state.items()}
    provenance = {"validated_on": [page.name for page in watched], "best_epoch": epoch}
    return Model("mlp", {"window": window, "hidden": hidden}, arrays, provenance)


def _descend(
    net: Any,
    training: _Samples,
    validation: _Samples,
    epochs: int,
    patience: int,
    rng: np.random.Generator,
    report: Callable[[str], None],
) -> tuple[Any, int]:
    """The best network, and its epoch. A running mean of the weights is judged, since single steps jitter."""
    optimizer, averaged = torch.optim.Adam(net.parameters(), _RATE), copy.deepcopy(net).requires_grad_(False)
    best, best_epoch, least = averaged, 0, math.inf
    count = len(training.inputs)
    for epoch in range(1, epochs + 1):
        order = np.resize(rng.permutation(count), max(count, _LEAST_STEPS * _BATCH))
        for chosen in torch.from_numpy(order).to(training.inputs.device).split(_BATCH):
            optimizer.zero_grad()
            _loss(net, _Samples(*(part.index_select(0, chosen) for part in training))).backward()
            optimizer.step()
            for mean, newest in zip(averaged.parameters(), net.parameters(), strict=True):
                mean.lerp_(newest.detach(), _AVERAGING)
        loss = float(_loss(averaged, validation))
        report(f"Epoch {epoch}: validation loss {loss:.4f}")
        if loss < least:
            best, best_epoch, least = copy.deepcopy(averaged), epoch, loss
        elif epoch - best_epoch >= patience:
            break
    report(f"Keeping epoch {best_epoch}")
    return best, best_epoch


def _loss(net: Any, samples: _Samples) -> Any:
    return torch.nn.functional.binary_cross_entropy_with_logits(net(samples.inputs)[:, 0], samples.is_paper)


def _sample(
    pages: Sequence[LabelledPage], total: int, window: int, rng: np.random.Generator, device: str
) -> _Samples:
    inputs, is_paper = [], []
    for page in pages:
        places = np.flatnonzero(page.labelled)
        places = rng.choice(places, min(len(places), math.ceil(total / len(pages))), replace=False)
        rows, columns = np.unravel_index(places, page.scan.shape)
        windows = sliding_window_view(np.pad(page.scan, window // 2, "edge"), (window, window))
        values = np.empty((len(places), window * window + 2), np.float32)
        values[:, :-2] = windows[rows, columns].reshape(len(places), -1)
        values[:, -2:] = page.scan.mean(), page.scan.std()
        paper = page.truth[rows, columns] != 0
        blank = _as_blank(values[paper], rng)
        inputs += [values, blank]
        is_paper += [paper, np.ones(len(blank), bool)]
    parts = np.concatenate(inputs) / np.float32(255), np.concatenate(is_paper).astype(np.float32)
    return _Samples(*(torch.from_numpy(part).to(device) for part in parts))


def _as_blank(paper: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Some of a page's paper as on a cleaner and lighter page with no text, which labelled sets lack."""
    blank = paper[: int(_BLANK_SHARE * len(paper))].copy()
    if len(blank):
        greys = paper[:, (paper.shape[1] - 2) // 2]
        blank[:, -2:] = greys.mean(), greys.std()
        kept = rng.random((len(blank), 1), np.float32)
        blank *= kept
        blank[:, :-1] += (1 - kept) * rng.uniform(greys.mean(), 255, kept.shape)
    return blank
