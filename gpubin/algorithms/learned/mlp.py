"""Kefali's perceptron: each pixel is classified from its window, and the page's mean and deviation.

A model's settings are `window` and `hidden`. Its float32 arrays are the state_dict of torch's Linear, Sigmoid,
Linear: `hidden.weight` (hidden, window² + 2), `hidden.bias`, `output.weight` (1, hidden) and `output.bias`. The
inputs are the window in raster order, the mean and the deviation, all over 255. A pixel is ink where the output is at
most 0.
"""

import functools
from typing import Annotated, NamedTuple

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.models.file import Model, ModelError, shipped_model
from gpubin.registry.methods import method
from gpubin.registry.parameters import ModelOf
from gpubin.steps.depth import eight_bit
from gpubin.steps.histograms import grey_levels

MAX_WINDOW, MAX_HIDDEN = 31, 256
_MAX_WEIGHT = 1e5
_SATURATING = 1e9  # a bias that outweighs any window


class Network(NamedTuple):
    """The weights on grey in 0..255."""

    window: np.ndarray  # (hidden, window, window)
    page: np.ndarray  # a row each for the mean, the deviation and 1
    output: np.ndarray


@functools.lru_cache(maxsize=8)
def network_of(model: Model) -> Network:
    """Checks everything that the primitive takes on trust."""

    def damaged(cause: str) -> ModelError:
        return ModelError(f"the mlp model is damaged ({cause}); copy it or train it again")

    def size(name: str, limit: int) -> int:
        value = model.settings.get(name)
        if type(value) is not int or not 1 <= value <= limit:
            raise damaged(f"its {name} is {value!r}, not from 1 to {limit}")
        return value

    def array(name: str, *shape: int) -> np.ndarray:
        values = model.arrays.get(name)
        if values is None or values.shape != shape or values.dtype != np.float32:
            raise damaged(f"it has no float32 {name} of shape {shape}")
        if not np.all(np.abs(values) <= _MAX_WEIGHT):
            raise damaged(f"{name} holds NaN, or a value beyond ±{_MAX_WEIGHT:g}")
        return values

    window, hidden = size("window", MAX_WINDOW), size("hidden", MAX_HIDDEN)
    if window % 2 == 0:
        raise damaged(f"its window, {window}, is even")
    weights = array("hidden.weight", hidden, window * window + 2) / np.float32(255)
    return Network(
        np.ascontiguousarray(weights[:, :-2]).reshape(hidden, window, window),
        np.vstack([weights[:, -2:].T, array("hidden.bias", hidden)]).astype(np.float64),
        np.append(array("output.weight", 1, hidden), array("output.bias", 1)),
    )


@method(
    "A. Kefali, T. Sari, H. Bahi, Foreground-background separation by feed-forward neural networks "
    "in old manuscripts, Informatica, 2014"
)
def mlp(
    pages: Batch,
    ops: Primitives,
    *,
    model: Annotated[
        Model | None,
        ModelOf("a model from `gpubin train mlp`; by default the shipped one", "mlp", network_of),
    ] = None,
) -> Batch:
    """A small neural network on each pixel's window, and the page's mean and deviation."""
    xp, network, pages = ops.xp, network_of(model or shipped_model("mlp")), eight_bit(pages, ops)
    mean, deviation = _moments(pages, ops)
    by_mean, by_deviation, constant = xp.unstack(ops.upload(network.page))
    biases = by_mean * mean + by_deviation * deviation + constant

    # No model is trusted with a page of one grey: its units are driven to paper, or to ink under mid-grey.
    to_paper = ops.upload(np.sign(network.output[:-1]).astype(np.float64) * _SATURATING)
    biases = xp.where(deviation == 0, xp.where(mean < 128, -to_paper, to_paper), biases)
    return ops.perceptron(pages, network.window, xp.astype(biases, xp.float32), network.output)


def _moments(pages: Batch, ops: Primitives) -> tuple[Array, Array]:
    """Each page's mean and deviation, in float64 columns."""
    xp, counts = ops.xp, ops.histogram(pages)
    greys = grey_levels(counts)
    pixels, total, squares = (
        xp.astype(xp.sum(values, axis=1, keepdims=True), xp.float64)
        for values in (counts, counts * greys, counts * greys * greys)
    )
    mean = total / pixels
    return mean, xp.sqrt(xp.clip(squares / pixels - mean * mean, min=0.0))
