r"""Trains `trees` with LightGBM.

The shipped weights take six minutes with LightGBM 4.7:

    OMP_NUM_THREADS=1 gpubin train trees $GPUBIN_DATA/{dibco20*,bickley} --no-holdout --seed 0 \
        --set device=cpu --set cross_validate=true --credit ... -o gpubin/models/trees.gpubin

The OpenCL learner is checked on PoCL: GPUBIN_TEST_OPENCL=1 pytest tests/training/test_trees_training.py -k opencl
"""

import statistics
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import numpy as np

from gpubin.algorithms.learned.features import FEATURE_SETS, feature_set
from gpubin.algorithms.learned.features.paper import EXTREMES
from gpubin.algorithms.learned.features.window_sums import LARGEST_WINDOW
from gpubin.models.file import Model
from gpubin.registry.parameters import Choice, Flag, Integer, OddSize, Real
from gpubin.training.ensemble import selection
from gpubin.training.ensemble.boosting import Recipe, Trees, boost, reachable, trees_of, voting
from gpubin.training.ensemble.learner import LEARNERS, choose_learner
from gpubin.training.ensemble.sampling import Sample, pooled, sample_page
from gpubin.training.ensemble.selection import Fold, SampleScorer
from gpubin.training.holdout import score
from gpubin.training.pages import LabelledPage

Report = Callable[[str], None]


@dataclass(frozen=True)
class _Window(OddSize):
    def check(self, name: str, value: Any) -> int:
        return super().check(name, Integer("", 3, LARGEST_WINDOW).check(name, value))


def fit(
    pages: list[LabelledPage],
    *,
    seed: int,
    report: Report,
    features: Annotated[
        str, Choice("the shipped set, or a scenario of the paper", FEATURE_SETS)
    ] = "multiscale",
    window: Annotated[int, _Window("a scenario's window, odd")] = 31,
    extremes: Annotated[str, Choice("how a scenario finds a window's min and max", EXTREMES)] = "lehmer",
    trees: Annotated[int, Integer("how many trees", 1, 10_000)] = 200,
    leaves: Annotated[int, Integer("the most leaves of a tree", 2, 256)] = 63,
    learning_rate: Annotated[float, Real("the weight of each new tree", 1e-3, 1)] = 0.1,
    samples: Annotated[int, Integer("how many pixels to learn from, as many from each page", 100)] = 500_000,
    copies: Annotated[int, Integer("how many zoomed and damaged copies to make of each page", 0, 1000)] = 6,
    hysteresis: Annotated[float, Real("the log-odds that a tenth of each component must reach", 0, 20)] = 2.0,
    device: Annotated[str, Choice("LightGBM's learner; gpu is OpenCL", ("auto", *LEARNERS))] = "auto",
    cross_validate: Annotated[bool, Flag("also score each collection with a model of the others")] = False,
    search: Annotated[float, Real("seconds to spend looking for a better size and rate", 0, 1e7)] = 0.0,
    importance: Annotated[bool, Flag("also measure the FM lost when each feature is shuffled")] = False,
    vote: Annotated[bool, Flag("let the folds' models vote, in place of one model of all pages")] = False,
) -> Model:
    settings: dict[str, Any] = {"features": features}
    if features != "multiscale":
        settings |= {"window": window, "extremes": extremes}
    needs_folds = cross_validate or importance or vote
    folds = selection.folds_of(pages) if needs_folds or search else []
    learner = choose_learner(device)
    report(f"LightGBM trains with {LEARNERS[learner]}")

    drawn = _sample(pages, settings, max(samples // len(pages), 1), copies, seed, report)
    recipe, provenance = Recipe(trees, leaves, learning_rate), dict[str, Any](learner=learner)

    def grow(recipe: Recipe, fold: Fold) -> Trees:
        return trees_of(boost(*_pixels([drawn[i] for i in fold.kept]), recipe, learner, seed))

    def scorer(grown: Trees, fold: Fold) -> SampleScorer:
        return SampleScorer(grown, [drawn[i][0] for i in fold.held])

    def model_of(grown: Trees, learnt: list[list[Sample]], voters: int = 1) -> Model:
        sure = reachable(hysteresis * voters, grown, pooled(learnt)[0])
        return Model("trees", settings | {"hysteresis": sure}, grown, provenance)

    if search:
        recipe, provenance["search"] = selection.search(
            recipe, lambda recipe, fold: scorer(grow(recipe, fold), fold).fm(), folds, search, seed, report
        )
    provenance["recipe"] = asdict(recipe)

    members, scores = [], {}
    for fold in folds if needs_folds else []:
        members.append(grow(recipe, fold))
        if cross_validate:
            model = model_of(members[-1], [drawn[i] for i in fold.kept])
            scores[fold.name] = score(model, [pages[i] for i in fold.held])
            report(f"Without {fold.name}: FM {statistics.fmean(scores[fold.name].values()):.2f} on it")
        else:
            report(f"Trained without {fold.name}")
    if cross_validate:
        provenance["cross_validation"] = _summary(scores, report)
    if importance:
        losses = [scorer(member, fold).importances(seed) for member, fold in zip(members, folds, strict=True)]
        provenance["importance"] = _ranked(feature_set(settings).names, np.mean(losses, axis=0), report)

    def after_tree(grown: int) -> None:
        if grown % 50 == 0 or grown == recipe.trees:
            report(f"Grew {grown} of {recipe.trees} trees")

    if vote:
        return model_of(voting(members), drawn, len(members))
    return model_of(trees_of(boost(*_pixels(drawn), recipe, learner, seed, after_tree)), drawn)


def _sample(
    pages: list[LabelledPage], settings: dict[str, Any], pixels: int, copies: int, seed: int, report: Report
) -> list[list[Sample]]:
    features, drawn = feature_set(settings), []
    for page, rng in zip(pages, np.random.default_rng(seed).spawn(len(pages)), strict=True):
        drawn.append(sample_page(page, features, pixels, copies, rng))
        if len(drawn) % 10 == 0 or len(drawn) == len(pages):
            report(f"Sampled {len(drawn)} of {len(pages)} pages")
    return drawn


def _pixels(drawn: list[list[Sample]]) -> tuple[np.ndarray, np.ndarray]:
    features, is_ink = pooled(drawn)
    if not any(page[0].is_ink.any() for page in drawn):
        raise ValueError(
            "none of the sampled pixels is ink: the truth's ink is too rare, or no darker than its paper; "
            "check that each truth belongs to its scan, or raise samples"
        )
    return features, is_ink


def _summary(scores: dict[str, dict[str, float]], report: Report) -> dict[str, Any]:
    folds = {name: statistics.fmean(pages.values()) for name, pages in scores.items()}
    mean, deviation = statistics.fmean(folds.values()), statistics.pstdev(folds.values())
    report(f"Cross-validated FM {mean:.2f} ± {deviation:.2f}")
    return {
        "fm": round(mean, 4),
        "deviation": round(deviation, 4),
        "folds": {name: round(fm, 4) for name, fm in folds.items()},
        "pages": {name: round(fm, 4) for pages in scores.values() for name, fm in pages.items()},
    }


def _ranked(names: tuple[str, ...], losses: np.ndarray, report: Report) -> dict[str, float]:
    ranked = {names[index]: round(float(losses[index]), 4) for index in np.argsort(-losses, kind="stable")}
    for name, loss in ranked.items():
        report(f"Shuffling {name} loses {loss:.2f} FM")
    return ranked
