"""The two-step method's upper thresholds (section 3.1 of its paper), from 256-bin histograms."""

import itertools
import math

import numpy as np

from gpubin.algorithms.two_step.mixture import (
    fit_gaussian,
    fit_generalized_gaussian,
    fit_mixture,
    intersection,
)
from gpubin.backends.batch import Array, Batch, Layout
from gpubin.backends.primitives import Primitives

# A sample of fewer pixels says too little, and saves nothing.
_FEWEST_DRAWS = 1000


def _from_gaussian(counts: Array, ops: Primitives) -> dict[str, Array]:
    mean, deviation = fit_gaussian(counts, ops)
    return {"gaussian": mean, "gaussian-lowered": mean - deviation}


def _from_generalized_gaussian(counts: Array, ops: Primitives) -> dict[str, Array]:
    location, deviation, _ = fit_generalized_gaussian(counts, ops)
    return {"ggd": location, "ggd-lowered": location - deviation}


def _from_mixture(counts: Array, ops: Primitives) -> dict[str, Array]:
    xp, fit = ops.xp, fit_mixture(counts, ops)
    return {
        "mixture": xp.sum(fit.weights * fit.means, axis=1),
        "mixture-lowered": xp.sum(fit.weights * (fit.means - fit.deviations), axis=1),
        "mixture-lighter": xp.max(fit.means, axis=1),
        "mixture-intersection": intersection(fit, ops),
    }


def _from_all(counts: Array, ops: Primitives) -> dict[str, Array]:
    every = _from_gaussian(counts, ops) | _from_generalized_gaussian(counts, ops) | _from_mixture(counts, ops)
    return {"minimum": ops.xp.min(ops.xp.stack(list(every.values())), axis=0)}


VARIANTS = {
    "gaussian": _from_gaussian,
    "gaussian-lowered": _from_gaussian,
    "ggd": _from_generalized_gaussian,
    "ggd-lowered": _from_generalized_gaussian,
    "mixture": _from_mixture,
    "mixture-lowered": _from_mixture,
    "mixture-lighter": _from_mixture,
    "mixture-intersection": _from_mixture,
    "minimum": _from_all,
}


def upper_threshold(counts: Array, ops: Primitives, variant: str) -> Array:
    """float64 grey levels of 0..255, one per page."""
    return VARIANTS[variant](counts, ops)[variant]


def sampled_upper_threshold(
    pages: Batch, ops: Primitives, variant: str, fraction: float, repeats: int, seed: int
) -> Array:
    """The median of the thresholds of several Monte Carlo samples (section 3.2)."""
    xp = ops.xp
    spans = list(itertools.pairwise(pages.layout.offsets))
    draws = [max(math.ceil((stop - start) * fraction), _FEWEST_DRAWS) for start, stop in spans]
    layout = Layout(tuple((1, count) for count in draws))
    # One generator per page, so that what is drawn does not depend on the rest of the batch.
    generators = [np.random.default_rng(seed) for _ in spans]
    greys = pages.data
    if pages.white > 255:
        greys = xp.astype(xp.astype(greys, xp.int32) >> 8, xp.uint8)
    counts = []
    for _ in range(repeats):
        positions = [rng.integers(*span, n) for rng, span, n in zip(generators, spans, draws, strict=True)]
        counts.append(ops.histogram(Batch(xp.take(greys, ops.upload(np.concatenate(positions))), layout)))
    found = xp.sort(xp.reshape(upper_threshold(xp.concat(counts), ops, variant), (repeats, -1)), axis=0)
    return (found[(repeats - 1) // 2, :] + found[repeats // 2, :]) / 2
