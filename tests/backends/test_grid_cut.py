"""The grid's minimum cuts against every labelling of tiny grids, and against SciPy's on larger ones."""

import itertools

import numpy as np
import pytest

import gpubin
from gpubin.backends import grid_cut
from gpubin.backends.grid_cut import LARGEST_COST, Grid, minimum_cuts, scipy_cuts
from gpubin.backends.portable import PortablePrimitives


def random_grid(shape, largest, linked, seed):
    rng, (height, width) = np.random.default_rng(seed), shape
    gains = rng.integers(-largest, largest, shape, np.int16, endpoint=True)
    return Grid(gains, rng.random((height, width - 1)) < linked, rng.random((height - 1, width)) < linked)


def smallest_best_choice(grid, cost):
    choices = np.array(list(itertools.product([False, True], repeat=grid.gains.size)))
    choices = choices.reshape(-1, *grid.gains.shape)
    parted = (np.diff(choices, axis=2) & grid.across).sum((1, 2)) + (
        np.diff(choices, axis=1) & grid.down
    ).sum((1, 2))
    earned = (choices * grid.gains).sum((1, 2)) - cost * parted
    return min(choices[earned == earned.max()], key=np.sum)


@pytest.mark.parametrize("solver", [minimum_cuts, scipy_cuts])
@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (7, 1), (3, 4)])
def test_no_labelling_is_better_or_as_good_and_smaller(solver, shape):
    costs = [0, 1, 2, 2, 5]
    for seed in range(8):
        grid = random_grid(shape, 6, 0.8, seed)
        for cost, got in zip(costs, solver(grid, costs), strict=True):
            np.testing.assert_array_equal(got, smallest_best_choice(grid, cost))


@pytest.mark.parametrize("linked", [0.55, 0.8, 1])
@pytest.mark.parametrize(
    ("largest", "costs"), [(3, [1, 2, 3]), (100, [10, 20, 30, 45, 70, 200]), (32767, [3000, LARGEST_COST])]
)
def test_cuts_that_share_a_flow_equal_scipys_from_scratch(linked, largest, costs):
    for seed in range(3):
        grid = random_grid((45, 67), largest, linked, seed)
        for cost, got in zip(costs, minimum_cuts(grid, costs), strict=True):
            np.testing.assert_array_equal(got, *scipy_cuts(grid, [cost]))


@pytest.mark.parametrize("seed", range(12))
def test_the_page_that_starts_the_flow_changes_no_cut(seed):
    """Small gains make ties common, and the largest must not overflow when flow is added to them."""
    rng = np.random.default_rng(seed)
    shape, largest = rng.integers(1, 30, 2), (2, 60, 32767)[seed % 3]
    grid = random_grid(shape, largest, 0.85, seed)._replace(page=rng.integers(0, 256, shape, np.uint8))
    costs = sorted(rng.integers(0, min(largest, LARGEST_COST), 4, endpoint=True).tolist())
    np.testing.assert_array_equal(list(minimum_cuts(grid, costs)), list(scipy_cuts(grid, costs)))


@pytest.mark.parametrize("shape", [(128, 9), (129, 9), (130, 1), (257, 2), (400, 13)])
def test_bands_of_rows_join_exactly_on_any_number_of_threads(shape):
    for seed, costs in enumerate([[0, 1, 3], [4, 9, 40], [300]]):
        page = np.random.default_rng(seed).integers(0, 6, shape, np.uint8)
        grid = random_grid(shape, 9, 0.9, seed)._replace(page=page)
        expected = list(scipy_cuts(grid, costs))
        for threads in (1, 2, 5):
            gpubin.set_num_threads(threads)
            np.testing.assert_array_equal(list(minimum_cuts(grid, costs)), expected)


@pytest.mark.parametrize("seed", range(6))
def test_patches_of_one_sign_are_cut_as_scipy_cuts_them(seed):
    """Their flow is gathered from long chains of pixels, and goes far."""
    grid, costs = random_grid((140, 30), 20, 0.7 + seed / 20, seed), [5, 30, 100, 400]
    signs = np.random.default_rng(seed).choice(np.int16([-1, 0, 1]), (14, 5)).repeat(10, 0).repeat(6, 1)
    grid = grid._replace(gains=np.abs(grid.gains) * signs)
    np.testing.assert_array_equal(list(minimum_cuts(grid, costs)), list(scipy_cuts(grid, costs)))


def test_without_the_extension_scipy_cuts(monkeypatch):
    grid = random_grid((9, 9), 20, 0.7, 0)
    expected = list(minimum_cuts(grid, [3, 8]))
    monkeypatch.setattr(grid_cut, "host_primitives", PortablePrimitives)
    np.testing.assert_array_equal(list(minimum_cuts(grid, [3, 8])), expected)
