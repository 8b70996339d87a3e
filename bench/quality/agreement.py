"""Prints how far gpubin is from the contest's program and from doxapy, for docs/evaluation.md and docs/integrations.md.

GPUBIN_DATA=... .venv-bench/bin/python bench/quality/agreement.py
"""

import csv
import os
from collections import defaultdict
from pathlib import Path

import doxapy
import numpy as np
from PIL import Image

import gpubin
from gpubin.compat import doxapy as drop_in

DATA = Path(os.environ["GPUBIN_DATA"])
PLAIN = ("fm", "recall", "precision", "psnr")


def grey(path: Path) -> np.ndarray:
    return np.array(Image.open(path).convert("L"))


def from_the_contest() -> None:
    folder, errors = DATA / "official-scores", defaultdict(list)
    for row in csv.DictReader((folder / "scores.csv").read_text().splitlines()):
        pair = [grey(folder / f"{row['name']}_{kind}.png") for kind in ("result", "truth")]
        scores = gpubin.evaluate(*pair, metrics=(*PLAIN, "drd", "fps"))
        errors["FM, recall, precision, PSNR"] += [getattr(scores, name) - float(row[name]) for name in PLAIN]
        errors["DRD"].append(scores.drd - float(row["drd"]))
        errors["Fps, with gpubin's weights"].append(scores.fps - float(row["fps"]))
        if row["has_weights"] == "1":
            with np.load(folder / f"{row['name']}_weights.npz") as stored:
                weights = gpubin.PseudoWeights(stored["recall"], stored["precision"])
            fps = gpubin.evaluate(*pair, metrics=["fps"], weights=weights).fps
            errors["Fps, with the contest's weights"].append(fps - float(row["fps"]))
    for name, values in errors.items():
        print(f"| {name} ({len(values)} values) | {np.abs(values).mean():.5f} | {np.abs(values).max():.4f} |")


def from_doxapy() -> None:
    """On the top left corner of each collection's first page."""
    pages = [grey(min(folder.iterdir()))[:600, :700].copy() for folder in sorted(DATA.glob("*/images"))]
    pixels = sum(page.size for page in pages)
    print(f"\n{len(pages)} crops, {pixels / 1e6:.1f} megapixels")
    cases = [(algorithm.name, {}) for algorithm in drop_in.Binarization.Algorithms]
    for name, parameters in [
        *cases,
        ("SU", {"window": 9}),
        ("SAUVOLA", {"window": 50}),
        ("NICK", {"window": 15}),
    ]:
        ours, theirs = (
            np.hstack(
                [
                    module.to_binary(module.Binarization.Algorithms[name], page, parameters).ravel()
                    for page in pages
                ]
            )
            for module in (drop_in, doxapy)
        )
        differing, only_theirs = (1e6 * np.mean(where) for where in (ours != theirs, ours > theirs))
        print(
            f"| `{name}` | {parameters or ''} | {differing:,.1f} | {only_theirs:,.1f} are ink only in doxapy |"
        )


if __name__ == "__main__":
    from_the_contest()
    from_doxapy()
