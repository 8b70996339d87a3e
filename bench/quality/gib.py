"""Prints the tables that docs/papers.md quotes: GPUBIN_DATA=... python bench/quality/gib.py"""

import contextlib
import os
from pathlib import Path
from unittest import mock

import numpy as np
from PIL import Image

import gpubin
from gpubin.algorithms.gib import gib
from gpubin.steps import background

YEARS = (2009, 2010, 2011, 2012, 2013, 2014, 2016)
MEASURES = ("fm", "fps", "psnr", "drd")


def load(collection: str) -> list[list[np.ndarray]]:
    folder = Path(os.environ["GPUBIN_DATA"], collection)
    names = sorted(path.name for path in (folder / "images").iterdir())
    return [
        [np.asarray(Image.open(folder / part / n).convert("L")) for n in names]
        for part in ("images", "truth")
    ]


def means(pages: list[list[np.ndarray]], measures: tuple[str, ...], **options: object) -> list[float]:
    scores = gpubin.evaluate_batch(
        gpubin.binarize_batch(pages[0], "gib", **options), pages[1], metrics=measures
    )
    return [float(np.mean([getattr(page, name) for page in scores])) for name in measures]


def unnormalized(pages, paper, ops):
    return background.Normalized(pages, np.full((len(pages), 1), 255.0))


# What changes: parameters, and constants or stages to replace.
VARIANTS = {
    "The default": ({}, {}),
    "No background removal": ({}, {"gib.normalize": unnormalized}),
    "A stroke width of 5 for every page": (
        {},
        {"background.stroke_width": lambda p, ops: np.full(len(p), 5)},
    ),
    "The paper's window, `margin=1`": ({"margin": 1}, {}),
    "Niblack's k at −0.2, and the mask not grown": (
        {},
        {"background.NIBLACK_K": -0.2, "background.MASK_GROWTH": 1},
    ),
    "K-means without the payoff": ({}, {"gib.FEATURE_SCALES": (1, 0, 1)}),
    "K-means on intensity alone": ({}, {"gib.FEATURE_SCALES": (1, 0, 0)}),
    'The paper\'s rule, `clusters="variance"`': ({"clusters": "variance"}, {}),
    "No seeds needed": ({}, {"gib.SEED_SHARE": -1}),
    "Seeds with no credit for the deficit": ({}, {"gib.EDGE_CREDIT": 0}),
    "No limit from the darkest pixel near": ({}, {"gib.SHARE_OF_PEAK": 0}),
    "No smoothing": ({}, {"gib.SMOOTHING": 0.01}),
    "No shrink and swell": ({}, {"gib.shrink_and_swell": lambda ink, ops: ink}),
    "No area filter, `area=0`": ({"area": 0}, {}),
    "The paper's aspect filter, `aspect=0.1`": ({"aspect": 0.1}, {}),
    "The same, `aspect=0.3`": ({"aspect": 0.3}, {}),
    "All as literal as the options allow": (
        {"clusters": "variance", "margin": 1, "area": 30, "aspect": 0.1},
        {},
    ),
}


def main() -> None:
    years = [load(f"dibco{year}") for year in YEARS]
    rows = {year: means(pages, MEASURES) for year, pages in zip(YEARS, years, strict=True)}
    rows["Mean"] = np.mean(list(rows.values()), axis=0)
    rows |= {name: means(load(name), MEASURES) for name in ("dibco2017", "dibco2018", "bickley")}
    for name, values in rows.items():
        print(f"| {name} |", " | ".join(f"{value:.2f}" for value in values), "|")
    modules = {"gib": gib, "background": background}
    for name, (options, replacements) in VARIANTS.items():
        with contextlib.ExitStack() as stack:
            for path, value in replacements.items():
                module, attribute = path.split(".")
                stack.enter_context(mock.patch.object(modules[module], attribute, value))
            print(
                f"| {name} | {np.mean([means(pages, ('fm',), **options) for pages in years]):.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
