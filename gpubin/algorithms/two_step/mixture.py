"""Distributions fitted to 256-bin histograms, which have one row per page. All stays on their device.

The mixture is fitted by expectation-maximisation from Otsu's classes. When it stops, the threshold is within 0.3
levels of full convergence on nine pages in ten, and mean PSNR is the same. The generalised Gaussian takes only its
shape from moments, or its μ and σ would be the Gaussian's.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from gpubin.backends.batch import Array
from gpubin.backends.primitives import Primitives
from gpubin.steps.histograms import otsu_level

# What rounding to whole greys adds to a variance. It keeps a component on one grey from being a spike.
BIN_VARIANCE = 1 / 12
# More steps gain no quality on real pages, and a GPU always runs them all.
MOST_STEPS = 30
# A page's fit stops once no mean or deviation moves by this many grey levels in a step.
TOLERANCE = 0.01
# The weight of an empty component, which keeps quotients and logarithms finite.
_NOTHING = 1e-12


class Gaussian(NamedTuple):
    """Each is float64, one per page."""

    mean: Array
    deviation: Array


class GeneralizedGaussian(NamedTuple):
    """Each is float64, one per page. Shape 1 is Laplace's distribution, and 2 is Gauss's."""

    location: Array
    deviation: Array
    shape: Array


class Mixture(NamedTuple):
    """Each is float64, with one row per page and a column for each of the two components."""

    weights: Array
    means: Array
    deviations: Array


def fit_gaussian(counts: Array, ops: Primitives) -> Gaussian:
    _, mean, deviation = _gaussians(_moment_terms(counts, ops), ops)
    return Gaussian(mean, deviation)


def fit_generalized_gaussian(counts: Array, ops: Primitives) -> GeneralizedGaussian:
    """The shape with the histogram's E|x − mean| / σ, then the likeliest location and scale for it."""
    xp, greys, shares = ops.xp, _greys(ops), _shares(counts, ops)
    mean, deviation = fit_gaussian(counts, ops)
    ratio = xp.sum(shares * xp.abs(greys - mean[:, None]), axis=1) / deviation
    shapes, ratios, deviations_per_scale = map(ops.upload, _shape_table())
    nearest = xp.argmin(xp.abs(ratios - ratio[:, None]), axis=1)
    shape = xp.take(shapes, nearest)

    # E|x − location|^shape at every grey. Under shape 1 it has many dips, so there is no bisecting it.
    powers = greys ** shape[:, None]
    parts = []
    for first in range(0, 256, 16):  # in parts, to bound the memory
        distances = np.abs(np.arange(first, first + 16)[:, None] - np.arange(256))
        terms = xp.reshape(xp.take(powers, ops.upload(distances.ravel()), axis=1), (-1, 16, 256))
        parts.append(xp.sum(terms * shares[:, None, :], axis=2))
    costs = xp.concat(parts, axis=1)
    least = xp.min(costs, axis=1)
    # Of greys that tie, the lightest: rounding, which differs between devices, must not choose.
    location = xp.max(xp.where(costs <= least[:, None] * (1 + 1e-9), greys, 0.0), axis=1)
    scale = (shape * least) ** (1 / shape)
    return GeneralizedGaussian(location, scale * xp.take(deviations_per_scale, nearest), shape)


def otsu_classes(counts: Array, ops: Primitives) -> Mixture:
    """A Gaussian for each side of Otsu's level, the dark side first."""
    xp = ops.xp
    dark = _greys(ops) <= xp.astype(otsu_level(counts), xp.float64)[:, None]
    members = xp.astype(xp.stack([dark, ~dark], axis=1), xp.float64)
    return Mixture(*_gaussians(members[:, :, None, :] * _moment_terms(counts, ops)[:, None, :, :], ops))


def fit_mixture(counts: Array, ops: Primitives) -> Mixture:
    """Two Gaussians, by expectation-maximisation from Otsu's classes. Each page stops on its own."""
    xp = ops.xp
    half_terms = _moment_terms(counts, ops)[:, None, :, :] / 2
    half_signs = ops.upload(np.array([[0.5], [-0.5]]))
    greys, fit = _greys(ops), otsu_classes(counts, ops)
    stopped = xp.zeros((counts.shape[0], 1), dtype=xp.bool, device=ops.device)
    for _ in range(MOST_STEPS):
        # 1 + tanh(z/2) is twice the logistic function, and cannot overflow.
        twice_members = 1 + xp.tanh(half_signs * log_odds(fit, greys, ops)[:, None, :])
        step = Mixture(*_gaussians(twice_members[:, :, None, :] * half_terms, ops))
        moved = xp.maximum(xp.abs(step.means - fit.means), xp.abs(step.deviations - fit.deviations))
        fit = Mixture(*(xp.where(stopped, old, new) for old, new in zip(fit, step, strict=True)))
        stopped = stopped | xp.all(moved < TOLERANCE, axis=1, keepdims=True)
        if ops.settled(stopped):
            break
    return fit


def log_odds(fit: Mixture, greys: Array, ops: Primitives) -> Array:
    """ln(first weighted density / second) at the greys, which have one row per page or one row for all."""
    scores = (greys[..., None, :] - fit.means[:, :, None]) / fit.deviations[:, :, None]
    logs = ops.xp.log(fit.weights / fit.deviations)[:, :, None] - scores * scores / 2
    return logs[:, 0, :] - logs[:, 1, :]


def intersection(fit: Mixture, ops: Primitives) -> Array:
    """Where the weighted curves cross between their means; if they do not, the mean nearer to that."""
    xp = ops.xp
    start, length = fit.means[:, :1], fit.means[:, 1:] - fit.means[:, :1]
    # The odds fall all the way from the first mean to the second, so counting steps finds the crossing.
    ahead = log_odds(fit, start + length * ((_greys(ops) + 0.5) / 256), ops) > 1e-9
    return start[:, 0] + length[:, 0] * xp.mean(xp.astype(ahead, xp.float64), axis=1)


def _greys(ops: Primitives) -> Array:
    return ops.xp.arange(256, dtype=ops.xp.float64, device=ops.device)


def _shares(counts: Array, ops: Primitives) -> Array:
    real = ops.xp.astype(counts, ops.xp.float64)
    return real / ops.xp.sum(real, axis=1, keepdims=True)


def _moment_terms(counts: Array, ops: Primitives) -> Array:
    """(pages, 3, 256): each grey's share of the page times 1, the grey and its square."""
    return _shares(counts, ops)[:, None, :] * ops.upload(np.arange(256.0) ** np.arange(3)[:, None])


def _gaussians(terms: Array, ops: Primitives) -> tuple[Array, Array, Array]:
    """The weight, mean and deviation that moment terms add up to."""
    sums = ops.xp.sum(terms, axis=-1)  # not a matrix product, whose rounding can depend on the batch
    weight = sums[..., 0] + _NOTHING
    mean = sums[..., 1] / weight
    return weight, mean, ops.xp.sqrt(sums[..., 2] / weight - mean * mean + BIN_VARIANCE)


@functools.cache
def _shape_table() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shapes p, with E|x| / σ and σ of the density ∝ exp(−|x|^p). The array API has no Γ."""
    shapes = np.geomspace(0.2, 10, 256)
    first, second, third = (np.array([math.gamma(k / p) for p in shapes]) for k in (1, 2, 3))
    return shapes, second / np.sqrt(first * third), np.sqrt(third / first)
