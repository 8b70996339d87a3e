"""The training loop that `unet` and `fcn` share, and its checkpoints."""

import hashlib
import os
import pickle
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import torch

from gpubin.algorithms.learned.networks.architectures import DESIGNS
from gpubin.algorithms.learned.networks.inference import network_of
from gpubin.io.atomic import staged
from gpubin.models.file import Model, ModelError, shipped_model
from gpubin.registry.parameters import Integer, Kind, Real, as_model
from gpubin.training.device import Device, resolve
from gpubin.training.networks.crops import Crops
from gpubin.training.networks.examples import Examples
from gpubin.training.networks.learner import Learner
from gpubin.training.networks.typesetting import installed_fonts
from gpubin.training.pages import LabelledPage


class Text(Kind):
    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str | os.PathLike):
            raise TypeError(f"{name} must be text or a path, not {value!r}")
        return str(value)

    def from_text(self, text: str) -> str:
        return text


Steps = Annotated[int, Integer("how many batches to learn from", 1)]
Rate = Annotated[
    float | None, Real("the largest learning rate; by default 0.01, or 0.002 with `start`", 1e-6, 1)
]
MadeUp = Annotated[float, Real("the share of made-up print and blank paper among the pages", 0, 1)]
Start = Annotated[str | None, Text("a model file to fine-tune, or 'shipped'")]
Checkpoint = Annotated[str | None, Text("a file to save progress in, and to resume from")]

_ROUND = 250  # steps between reports and checkpoints
_CHECKPOINT_VERSION = 1
_RECIPE_NAMES = ("format", "design", "seed", "steps", "rate", "made_up", "")  # the last is a digest


def fit_function(kind: str, batch: tuple[int, int], default_steps: int) -> Callable[..., Model]:
    """The `fit` of one kind of network. Its signature declares the options that they all take."""

    def fit(
        pages: Sequence[LabelledPage],
        *,
        seed: int,
        report: Callable[[str], None],
        steps: Steps = default_steps,
        rate: Rate = None,
        made_up: MadeUp = 0.3,
        start: Start = None,
        checkpoint: Checkpoint = None,
        device: Device = "auto",
    ) -> Model:
        return fit_network(kind, pages, seed, report, batch, steps, rate, made_up, start, checkpoint, device)

    return fit


def fit_network(
    kind: str,
    pages: Sequence[LabelledPage],
    seed: int,
    report: Callable[[str], None],
    batch: tuple[int, int],
    steps: int,
    rate: float | None,
    made_up: float,
    start: str | None,
    checkpoint: str | None,
    device: str,
) -> Model:
    """`batch` is the number of crops, and their side."""
    design, first = f"{kind}-1", _starting_model(kind, start)
    rate = rate or (0.002 if first else 0.01)
    device = resolve(device)
    learner = Learner(
        DESIGNS[design].architecture, device, seed, network_of(first).weights if first else None
    )
    recipe = [design, seed, steps, rate, made_up, _digest(pages, first)]
    done = _resume(Path(checkpoint), learner, recipe) if checkpoint and Path(checkpoint).exists() else 0
    fonts = {font for script in installed_fonts().values() for font in script}
    report(f"Training on {device}, from step {done:,} of {steps:,}, with {len(fonts)} fonts")

    with ThreadPoolExecutor(1) as maker:
        crops = Crops(Examples(pages, made_up), np.random.default_rng([seed, done]), batch[1], maker)
        for begin in range(done, steps, _ROUND):
            began, end = time.monotonic(), min(begin + _ROUND, steps)
            # A short warm-up, a plateau, and a straight fall over the last 60%.
            rates = [
                rate * min((step + 1) / min(50, steps / 10), 1, (1 - step / steps) / 0.6)
                for step in range(begin, end)
            ]
            loss = np.mean([learner.step(crops.batch(batch[0]), step_rate) for step_rate in rates])
            if not np.isfinite(loss):
                raise ValueError(f"training diverged before step {end:,}; try a rate under {rate:g}")
            if checkpoint:
                with staged([Path(checkpoint)]) as [temporary]:
                    torch.save(
                        {"version": _CHECKPOINT_VERSION, "recipe": recipe, "done": end, **learner.state()},
                        temporary,
                    )
            minutes = (time.monotonic() - began) / (end - begin) * (steps - end) / 60
            report(f"Step {end:,} of {steps:,}: loss {loss:.4f}; about {minutes:.0f} min left")
    weights = {name: values.astype(np.float16) for name, values in learner.finished().items()}
    return Model(kind, {"design": design}, weights, {"started_from": dict(first.provenance)} if first else {})


def _starting_model(kind: str, start: str | None) -> Model | None:
    if start is None:
        return None
    model = shipped_model(kind) if start == "shipped" else as_model("start", start)
    if model.kind != kind:
        raise ModelError(f"{start} is a model for {model.kind!r}, so it cannot start one for {kind!r}")
    return model


def _digest(pages: Sequence[LabelledPage], first: Model | None) -> str:
    digest = hashlib.sha256()
    for array in [
        *(part for page in pages for part in (page.scan, page.ink)),
        *(first.arrays.values() if first else ()),
    ]:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _resume(path: Path, learner: Learner, recipe: list[Any]) -> int:
    try:
        state = torch.load(path, map_location=learner.device, weights_only=True)
        found = [state["version"], *state["recipe"]]
    except (pickle.UnpicklingError, RuntimeError, EOFError, KeyError, TypeError, IndexError) as error:
        raise ValueError(f"{path} is not a gpubin checkpoint; move it away, or name another file") from error
    for name, was, now in zip(_RECIPE_NAMES, found, [_CHECKPOINT_VERSION, *recipe], strict=False):
        if was != now:
            other = f"{name} {was}" if name else "other pages or another start"
            raise ValueError(f"{path} is from a run with {other}; repeat that, or name another file")
    learner.restore(state)
    return int(state["done"])
