"""From a model file to the networks that it holds."""

import functools

import numpy as np

from gpubin.algorithms.learned.networks.architectures import DESIGNS, MARK_FINDER
from gpubin.backends.networks import Network, survey
from gpubin.models.file import Model, ModelError, shipped_model


@functools.lru_cache(8)
def networks_of(model: Model) -> tuple[Network, ...]:
    name = model.settings.get("design")
    if not isinstance(name, str) or name not in DESIGNS:
        raise ModelError(f"its design, {name!r}, is unknown to this version; upgrade gpubin")
    shapes = {architecture: survey(architecture).shapes for architecture in DESIGNS[name]}
    if {key: values.shape for key, values in model.arrays.items()} != {
        key: shape for own in shapes.values() for key, shape in own.items()
    }:
        raise ModelError(f"its weights are not those of a {name} network; train it again")
    if (len(shapes) > 1) != (model.kind == "page_unet"):
        raise ModelError(f"its design, {name}, is not one that {model.kind} runs; train it again")
    if not all(np.isfinite(values).all() for values in model.arrays.values()):
        raise ModelError("some of its weights are not finite; train it again")
    return tuple(
        Network(architecture, {key: model.arrays[key].astype(np.float32) for key in own})
        for architecture, own in shapes.items()
    )


@functools.cache
def shipped_mark_finder() -> Network:
    arrays = shipped_model("mark_finder").arrays
    return Network(MARK_FINDER, {name: values.astype(np.float32) for name, values in arrays.items()})
