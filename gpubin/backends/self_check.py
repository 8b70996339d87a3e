"""Holds a backend to a reference on a few small pages, before any user's page goes through it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.forest import Forest
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import Blend, Formula, MomentRule, Spread, gaussian_taps, lehmer_weights

_SHAPES = ((37, 150), (1, 1), (70, 33))
_TAPS = gaussian_taps(2.0, 6, 150)
_RULE = MomentRule(Spread.BOOSTED_DEVIATION, mean=0.8, mean_spread=1e-5, boost=1.0, boost_rate=0.05)
_RANKS = np.arange(3 * 3 * 256, dtype=np.int64).reshape(3, 3, 256)
_BOUNDARIES = np.tile(np.array([[-80, 1, 0.5, -0.5], [-250, 1, 0.7, 0.3]], np.float32), (3, 1, 1))
_FOREST = Forest(
    np.array([0, 1, 1]),
    np.array([99, 50, 200]),
    np.array([2, 1, 1]),
    np.array([3, 2]),
    np.array([1, -2, 0.2, -0.5, 3]),
    2,
    sure=1.0,
)
_UNITS = np.linspace(-0.02, 0.02, 18, dtype=np.float32).reshape(2, 3, 3)
_PAIRS = (np.arange(1 << 16) % 251).astype(np.uint8).reshape(256, 256)
_SPANS = np.array([[0, 20], [15, 37]], np.int32)
_LEVELS = np.array([[40, 200], [150, 90]], np.float32)
_BLENDS = [Blend(np.zeros(n, np.int32), np.linspace(0, 1, n, dtype=np.float32)) for n in _SHAPES[0]]

_CHECKS: dict[str, Callable[[Primitives, Batch], Any]] = {
    "to_grey": lambda ops, pages: ops.to_grey(pages, ops.per_page(pages, 1, ops.xp.uint8)),
    "histogram": lambda ops, pages: ops.histogram(pages),
    "look_up": lambda ops, pages: ops.look_up(pages, ops.xp.astype(ops.histogram(pages), pages.data.dtype)),
    "integral_image": lambda ops, pages: ops.integral_image(pages, 2),
    "window_moments": lambda ops, pages: ops.window_moments(pages, 15),
    "largest_variance": lambda ops, pages: ops.largest_variance(pages, 15),
    "window_extremes": lambda ops, pages: ops.window_extremes(pages, 5),
    "lehmer_mean": lambda ops, pages: ops.lehmer_mean(pages, 5, lehmer_weights(4, pages.white)),
    "blur": lambda ops, pages: ops.blur(pages, _TAPS),
    "threshold_global": lambda ops, pages: ops.threshold_global(pages, pages.white // 2),
    "threshold_moments": lambda ops, pages: ops.threshold_moments(pages, 15, _RULE),
    "threshold_extremes": lambda ops, pages: ops.threshold_extremes(pages, pages, 5, 15, 3),
    "threshold_blur": lambda ops, pages: ops.threshold_blur(pages, _TAPS, 2.5),
    "confusion_and_drd": lambda ops, pages: ops.confusion_and_drd(
        _ink(ops, pages, 0.5), _ink(ops, pages, 0.7)
    ),
    "skeleton": lambda ops, pages: ops.skeleton(_ink(ops, pages, 0.5)),
    "contour_distances": lambda ops, pages: ops.contour_distances(_ink(ops, pages, 0.1)),
    "pseudo_weights": lambda ops, pages: ops.pseudo_weights(_ink(ops, pages, 0.4)),
    "filter_components": lambda ops, pages: ops.filter_components(
        _ink(ops, pages, 0.35), _ink(ops, pages, 0.1), 3, 0.2, 0.3
    ),
}
_EIGHT_BIT_CHECKS: dict[str, Callable[[Primitives, Batch], Any]] = {
    "forest": lambda ops, pages: ops.forest(
        ops.xp.stack([pages.data, ops.xp.flip(pages.data)]), _FOREST, pages.data // 32
    ),
    "perceptron": lambda ops, pages: ops.perceptron(
        pages, _UNITS, ops.table(pages, (12.0, -12.0)), np.array([1, 2, -1.5], np.float32)
    ),
    "look_up_pairs": lambda ops, pages: ops.look_up_pairs(pages, pages.like(pages.data // 3), _PAIRS),
    "window_formula": lambda ops, pages: tuple(
        ops.window_formula(pages, 7, formula, _ink(ops, pages, 0.6), 0.6, 0.01) for formula in Formula
    ),
    "total_variance": lambda ops, pages: ops.total_variance(pages, 3),
    "threshold_running_mean": lambda ops, pages: ops.threshold_running_mean(
        pages, np.full(3, 10, np.int32), np.full(3, 0.04, np.float32)
    ),
    "cell_sums": lambda ops, pages: ops.cell_sums(next(iter(pages)), _SPANS, _SPANS),
    "cell_histograms": lambda ops, pages: ops.cell_histograms(next(iter(pages)), _SPANS, _SPANS),
    "threshold_cells": lambda ops, pages: ops.threshold_cells(next(iter(pages)), _LEVELS, *_BLENDS),
    "edge_steepness": lambda ops, pages: ops.edge_steepness(pages),
    "stroke_widths": lambda ops, pages: ops.stroke_widths(
        pages, ops.edge_steepness(pages), ops.per_page(pages, 60, ops.xp.int32)
    ),
    "inpaint": lambda ops, pages: ops.inpaint(pages, _ink(ops, pages, 0.8)),
    "game_features": lambda ops, pages: ops.game_features(pages, 180, ops.per_page(pages, 250, ops.xp.int32)),
    "kmeans_nearest_rank": lambda ops, pages: ops.kmeans_nearest_rank(
        (pages,) * 3, ops.upload(_RANKS), ops.per_page(pages, 2000, ops.xp.int64)
    ),
    "kmeans_assign": lambda ops, pages: ops.kmeans_assign(
        (pages,) * 3, ops.upload(_BOUNDARIES), ops.per_page(pages, 0, ops.xp.uint8)
    ),
}


def _ink(ops: Primitives, pages: Batch, share: float) -> Batch:
    return ops.threshold_global(pages, int(share * pages.white))


def first_mismatch(tested: Primitives, reference: Primitives) -> str | None:
    """The name of a primitive whose results differ, if any does."""
    rng = np.random.default_rng(0)
    for dtype in (np.uint8, np.uint16):
        pages = Batch.of([rng.integers(0, np.iinfo(dtype).max, shape, dtype, True) for shape in _SHAPES])
        for name, check in (_CHECKS | _EIGHT_BIT_CHECKS if dtype is np.uint8 else _CHECKS).items():
            got, expected = (_results(ops, pages, check) for ops in (tested, reference))
            if not all(map(np.array_equal, got, expected)):
                return f"{name} on {np.dtype(dtype).name} pages"
    return None


def _results(ops: Primitives, pages: Batch, check: Callable[[Primitives, Batch], Any]) -> list[Array]:
    with ops.activate():
        result = check(ops, pages.like(ops.upload(pages.data)))
        parts = result if isinstance(result, tuple) else (result,)
        return [ops.download(part.data if isinstance(part, Batch) else part) for part in parts]
