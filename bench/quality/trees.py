"""Prints the tables that docs/papers.md quotes: GPUBIN_DATA=... python bench/quality/trees.py"""

import os
from collections import defaultdict
from pathlib import Path

import numpy as np

import gpubin
from gpubin.algorithms.learned.features.paper import SCENARIOS, PaperFeatures
from gpubin.backends.batch import Batch
from gpubin.backends.cpu import CpuPrimitives
from gpubin.backends.forest import Forest
from gpubin.models.file import shipped_model
from gpubin.training.ensemble.boosting import Recipe, boost, trees_of
from gpubin.training.ensemble.sampling import pooled, sample_page
from gpubin.training.holdout import page_fm
from gpubin.training.pages import LabelledPage, load_pages

WINDOW, PIXELS_A_PAGE = 31, 2000
RECIPE = Recipe(trees=60, leaves=63, learning_rate=0.15, feature_share=0.5, leaf_pixels=50)
# Scenario 4 holds the features of the others, so they are computed once.
FEATURES = PaperFeatures("scenario4", WINDOW, "lehmer")
ROWS = {name: [FEATURES.names.index(feature) for feature in names] for name, names in SCENARIOS.items()}


def print_row(name: str, values: list[float]) -> None:
    print(f"| {name} |", " | ".join(f"{value:.2f}" for value in values), "|", flush=True)


def shipped(pages: list[LabelledPage]) -> None:
    """The command that trained the model also cross-validated it."""
    for name, fm in shipped_model("trees").provenance["cross_validation"]["folds"].items():
        nick = [page_fm(gpubin.binarize(p.scan, "nick"), p) for p in pages if p.collection == name]
        print_row(name, [fm, np.mean(nick)])


def scenarios(pages: list[LabelledPage]) -> None:
    ops, rng = CpuPrimitives(), np.random.default_rng(0)
    samples = [sample_page(page, FEATURES, PIXELS_A_PAGE, 0, rng) for page in pages]

    def grown(pixels: tuple[np.ndarray, np.ndarray], scenario: str) -> Forest:
        booster = boost(pixels[0][:, ROWS[scenario]], pixels[1], RECIPE, "cpu", seed=0)
        return Forest(**trees_of(booster), feature_count=len(ROWS[scenario]))

    # 2,000 pixels are about 0.2% of a page, so scoring the whole page is a split by pixel.
    by_pixel = grown(pooled(samples), "scenario3")
    years = defaultdict(list)
    for year in dict.fromkeys(page.collection for page in pages):
        others = pooled(s for s, page in zip(samples, pages, strict=True) if page.collection != year)
        entrants = {name: (grown(others, name), ROWS[name]) for name in SCENARIOS}
        entrants["scenario3, split by pixel"] = by_pixel, ROWS["scenario3"]
        scores = defaultdict(list)
        for page in (page for page in pages if page.collection == year):
            is_ink = defaultdict(list)
            for planes, wanted in FEATURES.in_strips(Batch.of([page.scan]), ops):
                for name, (forest, rows) in entrants.items():
                    is_ink[name].append(ops.forest(planes[rows], forest, wanted))
            for name, parts in is_ink.items():
                scores[name].append(page_fm(np.concatenate(parts).reshape(page.scan.shape) == 0, page))
        for name, values in scores.items():
            years[name].append(np.mean(values))
    for name, values in years.items():
        print_row(name, [np.mean(values), min(values), max(values)])


def lehmer_error(pages: list[LabelledPage]) -> None:
    """On each year's first page: the mean and largest error, and the percentage that round correctly."""
    firsts = {page.collection: page.scan for page in reversed(pages)}.values()
    for name, side, power in (("min", 0, -24), ("max", 1, 24)):
        errors = np.concatenate(
            [
                np.abs(
                    gpubin.ops.lehmer_mean(scan, WINDOW, power)
                    - gpubin.ops.window_min_max(scan, WINDOW)[side]
                ).ravel()
                for scan in firsts
            ]
        )
        print_row(name, [errors.mean(), errors.max(), 100 * np.mean(errors < 0.5)])


def main() -> None:
    root = Path(os.environ["GPUBIN_DATA"])
    years = load_pages(sorted(root.glob("dibco20*")))
    shipped(years + load_pages(root / "bickley"))
    lehmer_error(years)
    scenarios(years)


if __name__ == "__main__":
    main()
