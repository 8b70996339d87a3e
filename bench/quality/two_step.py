"""Prints the tables that docs/papers.md quotes: GPUBIN_DATA=... python bench/quality/two_step.py"""

import os
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

import gpubin
from gpubin.algorithms.two_step.upper_thresholds import VARIANTS
from gpubin.io.dataset import find_pages, read_pair

# Each measure's heading, factor and decimals.
MEASURES = {
    "accuracy": ("Accuracy %", 1, 2),
    "psnr": ("PSNR", 1, 2),
    "drd": ("DRD", 1, 2),
    "mpm": ("MPM × 1000", 1000, 2),
    "fm": ("FM", 1, 2),
}
SECOND_STEPS = [
    ("fixed", {}),
    ("otsu", {}),
    ("bernsen", {}),
    ("bernsen", {"sigma": 1}),
    ("bradley", {}),
    ("sauvola", {}),
    ("wolf", {}),
]
SAMPLES = [{"sample": 0.025, "repeats": repeats, "seed": seed} for repeats in (1, 3) for seed in (0, 1)]


def measure(pairs):
    """By table, row and column, a list of each page's values."""
    tables = defaultdict(lambda: defaultdict(list))
    for scan, truth in map(read_pair, pairs):

        def scores(result, names=tuple(MEASURES), truth=truth):
            found = gpubin.evaluate(result, truth, metrics=names)
            return [getattr(found, name) for name in names]

        for second, own in SECOND_STEPS:
            results = gpubin.binarize(scan, second, **own), gpubin.binarize(scan, "gmm", second=second, **own)
            tables["second"][label(own, second)].append([scores(result) for result in results])
        for upper in VARIANTS:
            results = [gpubin.binarize(scan, "gmm", upper=upper, second=name) for name in ("bradley", "otsu")]
            tables["upper"][f"`{upper}`"].append(
                [scores(result, ("psnr", "drd", "fm")) for result in results]
            )
        whole = gpubin.binarize(scan, "gmm")
        for options in [{"sample": 1}, *SAMPLES]:
            result = gpubin.binarize(scan, "gmm", **options)
            tables["sample"][label(options)].append([*scores(result), 100 * np.mean(result != whole)])
    return tables


def label(parameters, *names):
    return ", ".join([*(f"`{name}`" for name in names), *(f"`{k}` {v}" for k, v in parameters.items())])


def cell(name, *values):
    _, factor, decimals = MEASURES[name]
    return " → ".join(f"{value * factor:.{decimals}f}" for value in values)


def print_table(headings, rows):
    for row in [headings, ["---"] * len(headings), *rows]:
        print(f"| {' | '.join(row)} |")
    print()


def main():
    if not (root := os.environ.get("GPUBIN_DATA")):
        sys.exit("set GPUBIN_DATA to the folder of real pages")
    pairs = find_pages(sorted(truth.parent for truth in Path(root).glob("*/truth"))).pairs
    tables, headings = measure(pairs), [heading for heading, *_ in MEASURES.values()]
    print(f"Means over {len(pairs)} pages.\n")
    print_table(
        ["Second step", *headings],
        [[row, *map(cell, MEASURES, *np.mean(pages, axis=0))] for row, pages in tables["second"].items()],
    )
    print_table(
        ["`upper`", "Bradley: PSNR", "DRD", "FM", "Otsu: PSNR", "DRD", "FM"],
        [[row, *(f"{v:.2f}" for v in np.mean(pages, axis=0).flat)] for row, pages in tables["upper"].items()],
    )
    rows = []
    for row, pages in tables["sample"].items():
        changed = np.array(pages)[:, -1]
        means = map(cell, MEASURES, np.mean(pages, axis=0))
        rows.append([row, *means, f"{changed.mean():.3f}", f"{changed.max():.2f}"])
    print_table(["Sampling", *headings, "Pixels changed %", "On the worst page"], rows)


if __name__ == "__main__":
    main()
