"""The transformer and its scorers, inside scikit-learn's own tools."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from support.integrations import example

import gpubin
from gpubin.compat.sklearn import PageBinarizer, scorer
from gpubin.demo import degraded_page
from gpubin.metrics.scores import MEASURES

SCANS, TRUTHS = map(list, zip(*(degraded_page(120 + 9 * n, 200 - n, n) for n in range(4)), strict=True))


def mean(measure, method, **parameters):
    pages = gpubin.binarize_batch(SCANS, method, **parameters)
    return np.mean([getattr(s, measure) for s in gpubin.evaluate_batch(pages, TRUTHS, metrics=[measure])])


def test_copies_keep_the_methods_parameters_and_share_none():
    original = PageBinarizer("sauvola", window=15).set_params(k=0.3)
    for copy in (clone(original), pickle.loads(pickle.dumps(original))):
        assert repr(copy) == "PageBinarizer(k=0.3, method='sauvola', window=15)"
        assert np.array_equal(
            copy.transform(SCANS)[1], gpubin.binarize(SCANS[1], "sauvola", window=15, k=0.3)
        )
        copy.set_params(window=31, r=100)
    assert (original.window, "r" in original.get_params()) == (15, False)


def test_a_pipeline_needs_no_fitting_and_a_stack_gives_a_stack():
    stack = np.stack([scan[:100, :150] for scan in SCANS])
    pipeline = make_pipeline(FunctionTransformer(np.invert), PageBinarizer("otsu", polarity="light"))
    assert np.array_equal(pipeline.transform(stack), gpubin.binarize_batch(stack, "otsu"))


@pytest.mark.parametrize("measure", MEASURES)
def test_every_measure_scores(measure):
    sign = -1 if measure in ("drd", "nrm", "mpm") else 1
    score = pickle.loads(pickle.dumps(scorer(measure)))
    assert score(PageBinarizer("otsu"), SCANS, TRUTHS) == pytest.approx(sign * mean(measure, "otsu"))


def test_a_search_over_a_pipeline_finds_the_least_distortion():
    ks = [0.01, 0.2, 0.9]
    pipeline = Pipeline([("binarize", PageBinarizer("sauvola", window=15))])
    search = GridSearchCV(pipeline, {"binarize__k": ks}, scoring=scorer("drd"), cv=2).fit(SCANS, TRUTHS)
    distortions = [mean("drd", "sauvola", window=15, k=k) for k in ks]
    assert search.cv_results_["mean_test_score"] == pytest.approx(np.negative(distortions))
    assert search.best_estimator_.score(SCANS, TRUTHS) == pytest.approx(
        mean("fm", "sauvola", window=15, k=0.2)
    )


def test_mistakes_are_named():
    with pytest.raises(TypeError, match="Did you mean 'window'"):
        PageBinarizer("sauvola").set_params(windw=15).fit(SCANS)
    with pytest.raises(ValueError, match="Did you mean 'psnr'"):
        scorer("pnsr")
    with pytest.raises(TypeError, match="dict of scorers"):
        scorer(["fm", "drd"])
    with pytest.raises(ValueError, match="no pages"):
        PageBinarizer("otsu").score([], [])


def test_the_documented_example():
    names = {}
    exec(example("Integrations") + example("scikit-learn"), names)
    assert names["search"].best_score_ > names["before"]
