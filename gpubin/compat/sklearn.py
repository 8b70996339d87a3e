"""A scikit-learn transformer and scorers, to tune a method on labelled pages. Needs the `sklearn` extra."""

import functools
import statistics
from collections.abc import Callable
from typing import Any, Self

from sklearn.base import BaseEstimator, TransformerMixin

from gpubin.api.binarization import binarize_batch
from gpubin.api.evaluation import evaluate_batch
from gpubin.metrics.scores import LOWER_IS_BETTER, check_measures

__all__ = ["PageBinarizer", "scorer"]


class PageBinarizer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """`gpubin.binarize_batch` as a transformer. A sample is a page: X is a list of images, or one stack.

    The method's own parameters are the estimator's too, so a grid can name `window` or `k`.
    """

    def __init__(
        self, method: str = "auto", *, backend: str = "auto", polarity: str = "dark", **parameters: Any
    ) -> None:
        self.method = method
        self.backend = backend
        self.polarity = polarity
        self.__dict__.update(parameters)
        self._parameter_names = tuple(parameters)

    # scikit-learn finds parameters in the signature, but these depend on the method.
    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("method", "backend", "polarity", *self._parameter_names)}

    def set_params(self, **parameters: Any) -> Self:
        """Names are checked by `fit`, once the method that they belong to is settled."""
        known = self.get_params()
        self._parameter_names += tuple(name for name in parameters if name not in known)
        self.__dict__.update(parameters)
        return self

    def fit(self, X: Any, y: Any = None) -> Self:
        """Checks the parameters. Nothing is learned: `gpubin.train` does that."""
        self.transform([])
        return self

    def transform(self, X: Any) -> Any:
        """The binary pages: 0 for ink and 255 for paper."""
        return binarize_batch(X, **self.get_params())

    def score(self, X: Any, y: Any) -> float:
        """The mean F-measure against the truths `y`, in percent."""
        return _mean_score("fm", self, X, y)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.transformer_tags.preserves_dtype = []
        return tags


def scorer(measure: str = "fm") -> Callable[[Any, Any, Any], float]:
    """For `scoring=`: the mean over the pages of one field of `gpubin.Scores`.

    scikit-learn maximises, so "drd", "nrm" and "mpm" are negated. The estimator's `transform` must give
    binary pages, as a pipeline that ends in a `PageBinarizer` does.
    """
    if not isinstance(measure, str):
        raise TypeError(f"measure must be one name, not {measure!r}; for several, pass a dict of scorers")
    check_measures(measure)
    return functools.partial(_mean_score, measure)


def _mean_score(measure: str, estimator: Any, X: Any, y: Any) -> float:
    backend = estimator.backend if isinstance(estimator, PageBinarizer) else "auto"
    scores = evaluate_batch(estimator.transform(X), y, metrics=[measure], backend=backend)
    if not scores:
        raise ValueError("X holds no pages: pass at least one, with its truth in y")
    mean = statistics.fmean(getattr(page, measure) for page in scores)
    return -mean if measure in LOWER_IS_BETTER else mean
