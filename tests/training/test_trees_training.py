"""Training `trees`. GPUBIN_TEST_OPENCL=1 adds LightGBM's OpenCL learner, whose kernels are slow to build."""

import os
from dataclasses import replace

import numpy as np
import pytest
from support.pages import f_measure, noise, puzzle

import gpubin
from gpubin.algorithms.learned.features import feature_set
from gpubin.demo import degraded_page
from gpubin.training import train
from gpubin.training.ensemble import boosting, learner, selection
from gpubin.training.ensemble.boosting import Recipe
from gpubin.training.ensemble.sampling import sample_page
from gpubin.training.ensemble.variations import varied_copy
from gpubin.training.pages import LabelledPage

QUICK = {"trees": 12, "leaves": 15, "learning_rate": 0.4, "samples": 6000, "copies": 0, "device": "cpu"}


@pytest.fixture(autouse=True)
def _one_thread():
    gpubin.set_num_threads(1)  # on problems this small, LightGBM's threads only wait for each other


@pytest.fixture(scope="module")
def pages():
    return [
        LabelledPage(f"{collection}/{seed}", collection, *degraded_page(160, 220, seed=seed))
        for seed, collection in enumerate("aabc")
    ]


def trained(pages, **options):
    return train("trees", pages, holdout=(), **QUICK | options)


def test_a_timid_model_gets_less_hysteresis(pages):
    model = trained(pages[:3], trees=4, learning_rate=0.25)
    assert 0 < model.settings["hysteresis"] < 2
    assert f_measure(gpubin.binarize(pages[3].scan, "trees", model=model), pages[3].truth) > 70


def test_a_tree_with_no_split_converts():
    features = np.zeros((300, 3), np.uint8)
    booster = boosting.boost(features, np.arange(300) > 9, Recipe(3, 7, 0.1), "cpu", seed=0)
    assert boosting.classify(boosting.trees_of(booster), features).all()


def test_a_vote_sums_the_members_log_odds():
    members = [boosting.boost(*puzzle(seed), Recipe(5, 15, 0.3), "cpu", seed) for seed in range(3)]
    unseen, _ = puzzle(seed=9)
    expected = sum(member.predict(unseen, raw_score=True) for member in members) > 0
    np.testing.assert_array_equal(
        boosting.classify(boosting.voting([*map(boosting.trees_of, members)]), unseen), expected
    )


@pytest.mark.parametrize(("features", "copies"), [("multiscale", 2), ("scenario3", 0)])
def test_it_learns_and_the_file_works(pages, tmp_path, features, copies):
    trained(pages[:3], features=features, copies=copies).save(tmp_path / "model")
    scan, truth = pages[3].scan, pages[3].truth
    fm = f_measure(gpubin.binarize(scan, "trees", model=tmp_path / "model"), truth)
    assert fm > max(f_measure(gpubin.binarize(scan, "otsu"), truth), 80)


def test_the_seed_decides_the_model(pages):
    first, again, other = (
        trained(pages[:1], copies=1, seed=seed).arrays["leaf_values"] for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_labels_outside_the_mask_are_not_learnt(pages):
    mask = np.indices(pages[0].scan.shape)[1] < 110
    true, false = (replace(pages[0], truth=t, mask=mask) for t in (pages[0].truth, pages[0].truth * mask))
    np.testing.assert_array_equal(
        *(trained([page], copies=3).arrays["leaf_values"] for page in (true, false))
    )


def test_a_sample_pairs_features_with_labels_whatever_the_strips():
    scan = noise((90, 50))
    page, samples = LabelledPage("p", "c", scan, (scan > 99) * np.uint8(255)), []
    features = feature_set({"features": "scenario1", "window": 3, "extremes": "exact"})
    for features.strip_pixels in (500, 10_000):
        samples += sample_page(page, features, 300, 0, np.random.default_rng(0))
    assert samples[0].features.shape == (300, 11)
    np.testing.assert_array_equal(samples[0].is_ink, samples[0].features[:, 0] <= 99)
    np.testing.assert_array_equal(samples[0].features, samples[1].features)


def test_a_varied_copy_keeps_its_truth_in_place():
    ink = degraded_page(100, 140, seed=0)[1] == 0
    grey, rng = np.where(ink, 20, 220).astype(np.uint8), np.random.default_rng(0)
    for _ in range(25):
        copy, its_ink, _ = varied_copy(grey, ink, np.ones_like(ink), rng)
        assert not its_ink.any() or np.median(copy[its_ink]) < 0.8 * np.percentile(copy[~its_ink], 75)
    for shape in [(1, 1), (1, 9), (9, 2)] * 15:
        planes = varied_copy(noise(shape), noise(shape) > 128, np.ones(shape, bool), rng)
        assert len({plane.shape for plane in planes}) == 1


def test_folds_never_split_a_collection_or_a_page(pages):
    assert selection.folds_of(pages) == [("a", [2, 3], [0, 1]), ("b", [0, 1, 3], [2]), ("c", [0, 1, 2], [3])]
    assert sorted(selection.folds_of(pages[:2])) == [("a/0", [1], [0]), ("a/1", [0], [1])]
    with pytest.raises(ValueError, match="at least two pages"):
        trained(pages[:1], vote=True)


def test_cross_validation_scores_a_model_that_never_saw_the_collection(pages):
    found = trained(pages, cross_validate=True).provenance["cross_validation"]
    # The first three pages get the same samples if each gives as many.
    without = trained(pages[:3], samples=QUICK["samples"] * 3 // 4)
    expected = f_measure(gpubin.binarize(pages[3].scan, "trees", model=without), pages[3].truth)
    assert found["folds"]["c"] == pytest.approx(expected, abs=1e-3)
    assert found["fm"] == pytest.approx(np.mean(list(found["folds"].values())), abs=1e-3)


def test_the_search_prefers_the_steady_recipe_and_stops_in_time(pages, monkeypatch):
    scores = [95, 95, 80, 89, 89, 89, 70, 70, 70, 99, 99, 99]
    asked = []
    monkeypatch.setattr(selection.time, "monotonic", lambda: len(asked))

    def score(recipe, fold):
        asked.append(recipe)
        return scores[len(asked) - 1]

    best, tried = selection.search(Recipe(1, 2, 0.1), score, selection.folds_of(pages), 11, 0, print)
    assert (best, len(tried), len(asked)) == (asked[3], 3, 11)


def test_search_importance_and_vote_together(pages):
    # Ink is decided by the grey alone, and by nothing that the page shares.
    simple = [replace(page, truth=(page.scan > 110) * np.uint8(255)) for page in pages]
    model = trained(simple, features="scenario2", window=5, search=1e-6, importance=True, vote=True)
    [tried], importance = model.provenance["search"], model.provenance["importance"]
    assert 80 < tried["score"] <= 100
    assert max(importance, key=importance.get) == "grey"
    assert abs(importance["page_kurtosis"]) < 1
    assert len(model.arrays["leaf_counts"]) == 3 * QUICK["trees"]


def test_truth_that_marks_nothing_dark_is_refused(pages):
    with pytest.raises(ValueError, match="none of the sampled pixels is ink"):
        trained([replace(pages[0], scan=np.full_like(pages[0].scan, 200))])


@pytest.mark.parametrize(("working", "chosen"), [("cuda gpu", "cuda"), ("gpu", "gpu"), ("", "cpu")])
def test_auto_takes_the_best_learner_that_works(monkeypatch, working, chosen):
    monkeypatch.setattr(learner, "_has_cuda_driver", lambda: True)
    monkeypatch.setattr(learner, "_has_opencl_gpu", lambda: True)
    monkeypatch.setattr(learner, "_failure", lambda device: "" if device in working else "not built")
    assert learner.choose_learner("auto") == chosen


@pytest.mark.skipif(learner._has_cuda_driver(), reason="there is a GPU")
def test_with_no_gpu_auto_says_cpu_and_cuda_is_refused(pages):
    lines = []
    trained(pages[:1], device="auto", progress=lines.append)
    assert "LightGBM trains with the CPU learner" in lines
    with pytest.raises(ValueError, match=r"device cannot be 'cuda' \(.*CUDA.*try 'auto'"):
        trained(pages[:1], device="cuda")


@pytest.mark.skipif(not os.environ.get("GPUBIN_TEST_OPENCL"), reason="set GPUBIN_TEST_OPENCL=1")
def test_the_opencl_learner_agrees_with_the_cpus(pages):
    models = [trained(pages[:3], device=device) for device in ("gpu", "cpu")]
    assert [model.provenance["learner"] for model in models] == ["gpu", "cpu"]
    opencl, cpu = (gpubin.binarize(pages[3].scan, "trees", model=model) for model in models)
    assert f_measure(opencl, cpu) > 99
