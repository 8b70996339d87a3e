"""GiB on made and real pages. Its primitives are tested in primitives/gib/."""

import numpy as np
import pytest
from support.pages import binary, f_measure, real_pages

import gpubin
from gpubin.algorithms.gib import gib
from gpubin.demo import degraded_page


def test_shrink_and_swell(run):
    ink = np.zeros((12, 12), bool)
    ink[1:6, 1:6], ink[9, 1:9] = True, True
    damaged = ink.copy()
    damaged[3, 3], damaged[2, 9] = False, True
    np.testing.assert_array_equal(
        run(lambda ops, p: gib.shrink_and_swell(p, ops), [binary(damaged)]), [binary(ink)]
    )


def test_the_background_is_the_paper_and_its_removal_evens_the_light(target):
    paper = np.linspace(90, 230, 160) * np.ones((80, 1))
    ink = np.zeros(paper.shape, bool)
    ink[20:60, 10:-10] = np.arange(140) % 14 < 4
    page = (np.where(ink, 0.3, 1) * paper).astype(np.uint8)
    assert abs(target.call(gpubin.ops.estimate_background, page) - paper)[ink].max() < 12
    even = target.call(gpubin.ops.remove_background, page)
    assert even[ink].max() < 40 < 210 < even[~ink].min()


@pytest.mark.parametrize("grain", [0, 2, 8])
def test_blank_paper_stays_blank(grain):
    page = np.linspace(150, 220, 400) + np.random.default_rng(0).normal(0, grain, (300, 400))
    assert np.all(gpubin.binarize(page.clip(0, 255).astype(np.uint8), "gib") == 255)


@pytest.mark.parametrize("levels", [(0, 255), (100, 120)])
def test_a_two_level_page_keeps_its_text(levels):
    truth = degraded_page(900, 700, seed=0)[1]
    assert f_measure(gpubin.binarize(np.where(truth, *levels[::-1]).astype(np.uint8), "gib"), truth) > 97


def test_the_papers_rule_agrees_across_backends(target):
    page, options = degraded_page(120, 160, seed=0)[0], {"clusters": "variance", "aspect": 0.1, "area": 5}
    expected = gpubin.binarize(page, "gib", backend="cpu", **options)
    np.testing.assert_array_equal(target.binarize(page, "gib", **options), expected)
    assert 0 < np.mean(expected == 0) < 0.5


def test_real_pages(data):
    years = [real_pages(data / f"dibco{year}") for year in (2009, 2010, 2011, 2012, 2013, 2014, 2016)]
    assert (
        np.mean([np.mean([f_measure(gpubin.binarize(s, "gib"), t) for s, t in year]) for year in years])
        > 90.5
    )
