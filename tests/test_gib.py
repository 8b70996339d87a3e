"""GiB's stages against loops, SciPy and scikit-learn, and the whole on real pages."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pages import f_measure, noise, real_pages, strokes
from scipy import ndimage, stats
from sklearn.cluster import KMeans

import gpubin
from gpubin.algorithms.gib import gib, kmeans
from gpubin.api import dispatch
from gpubin.backends.batch import Batch
from gpubin.demo import degraded_page
from gpubin.steps import background


@pytest.fixture
def run(target):
    """run(step, *lists of pages) calls step(ops, *batches) on the target, and returns NumPy."""

    def call(step, *page_lists):
        given = [list(map(target.give, pages)) for pages in page_lists]
        ops = dispatch.choose(target.backend, given[0][0])

        def take(value):
            if isinstance(value, tuple):
                return list(map(take, value))
            return (
                list(value.like(ops.download(value.data)))
                if isinstance(value, Batch)
                else ops.download(value)
            )

        return take(step(ops, *(dispatch.pack(pages, ops) for pages in given)))

    return call


def binary(ink):
    return np.where(ink, 0, 255).astype(np.uint8)


def inpainted_by_loops(page, masked):
    passes = []
    for flips in itertools.product([1, -1], repeat=2):
        view = np.s_[:: flips[0], :: flips[1]]
        values = np.pad(np.where(masked, np.nan, page)[view], 1, constant_values=np.nan)
        for y, x in np.argwhere(masked[view]) + 1:
            known = [v for v in values[[y - 1, y + 1, y, y], [x, x, x - 1, x + 1]] if not np.isnan(v)]
            values[y, x] = np.mean(known) if known else np.nan
        passes.append(values[1:-1, 1:-1][view])
    darkest = np.fmin.reduce(passes)
    return np.where(np.isnan(darkest), page, darkest)


@given(
    shape=st.tuples(st.integers(1, 40), st.integers(1, 70)), share=st.sampled_from([0, 128, 230, 254, 256])
)
def test_inpainting(run, shape, share):
    page, masked = noise(shape), noise(shape, seed=1).astype(int) < share
    [got] = run(lambda ops, pages, masks: ops.inpaint(pages, masks), [page], [binary(masked)])
    np.testing.assert_allclose(got, inpainted_by_loops(page, masked), atol=0.55)


def test_inpainting_agrees_on_pages_of_many_tiles(run):
    pages = [noise((560, 550)), noise((3, 70))]
    masks = [binary(noise(page.shape, seed=1) < 250) for page in pages]
    cpu = dispatch.choose("cpu")
    got = run(lambda ops, pages, masks: ops.inpaint(pages, masks), pages, masks)
    assert all(map(np.array_equal, got, cpu.inpaint(Batch.of(pages), Batch.of(masks))))


def test_game_features(run):
    page = strokes((25, 45))
    page[:6, :9] = 180
    windows = (
        np.lib.stride_tricks.sliding_window_view(np.pad(page, 1, "edge"), (3, 3)).reshape(25, 45, 9) * 1.0
    )
    others = np.delete(windows, 4, axis=2)
    stake = np.where(np.ptp(windows, axis=2) > 12, others.std(2) / others.mean(2), others.mean(2) / 240)
    [payoff], [deficit] = run(
        lambda ops, p: ops.game_features(p, 12, ops.per_page(p, 240, ops.xp.int32)), [page]
    )
    np.testing.assert_allclose(
        payoff, 64 + 128 * np.where(page >= others.mean(2), stake / 2, -stake / 4), atol=0.501
    )
    np.testing.assert_array_equal(deficit, windows.max(2) - page)


def test_stroke_width_of_bars(run):
    pages = [
        np.tile(np.repeat(np.array([210, 40] * 6 + [210], np.uint8), width), (9, 1)) for width in (3, 8, 21)
    ]
    widths = run(lambda ops, pages: background.stroke_width(pages, ops), [*pages, pages[0][:, :1]])
    assert widths.tolist() == [3, 8, 21, 1]


def three_features(seeds):
    pages = [strokes((50, 60 + 9 * seed), seed=seed) for seed in seeds]
    return (
        pages,
        [noise(page.shape, seed=7) for page in pages],
        [ndimage.maximum_filter(p, 3) - p for p in pages],
    )


def test_rank_seeds(run):
    features = three_features([0, 1])
    for seeds, *own in zip(run(lambda ops, *f: kmeans.rank_seeds(f, ops), *features), *features, strict=True):
        rows = np.stack(own, axis=-1).reshape(-1, 3)
        score = stats.rankdata(rows, axis=0).sum(axis=1)
        for seed, goal in zip(
            seeds, (score.min(), (score.min() + score.max()) / 2, score.max()), strict=True
        ):
            assert abs(score[(rows == seed).all(axis=1)][0] - goal) <= abs(score - goal).min() + 0.5


def test_kmeans_is_scikit_learns_for_each_page(run):
    features, scales = three_features([0, 1, 2]), np.array([1, 0.125, 1])

    def cluster(ops, *batches):
        seeds = kmeans.rank_seeds(batches, ops)
        return seeds, *kmeans.kmeans(batches, ops, seeds, scales, tolerance=0, rounds=60)

    for seeds, labels, centres, _, *own in zip(*run(cluster, *features), *features, strict=True):
        peer = KMeans(3, init=seeds * scales, n_init=1, tol=0).fit(
            np.stack(own, axis=-1).reshape(-1, 3) * scales
        )
        np.testing.assert_array_equal(labels.ravel(), peer.labels_)
        np.testing.assert_allclose(centres * scales, peer.cluster_centers_, atol=1e-6)


def test_an_empty_cluster_keeps_its_centre(run):
    flat, seeds = [np.full((4, 4), 10, np.uint8)], np.array([[[0.0] * 3, [100.0] * 3, [200.0] * 3]])
    _, centres, sizes = run(
        lambda ops, *f: tuple(kmeans.kmeans(f, ops, ops.upload(seeds), (1, 1, 1))), flat, flat, flat
    )
    assert (centres[0, :, 0].tolist(), sizes.tolist()) == ([10, 100, 200], [[16, 0, 0]])


@given(
    shape=st.tuples(st.integers(1, 100), st.integers(1, 120)), share=st.sampled_from([0, 50, 100, 130, 255])
)
def test_component_filter(run, shape, share):
    ink, seeds = noise(shape) < share, noise(shape, seed=1) < 60
    labels, expected = ndimage.label(ink, np.ones((3, 3)))[0], np.zeros(shape, bool)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        own = labels[box] == label
        if own.sum() >= 3 and seeds[box][own].mean() > 0.125 and min(own.shape) / max(own.shape) > 0.375:
            expected[box] |= own
    got = run(
        lambda ops, a, b: ops.filter_components(a, b, 3, 0.125, 0.375), [binary(ink)] * 2, [binary(seeds)] * 2
    )
    np.testing.assert_array_equal(got, [binary(expected)] * 2)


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
