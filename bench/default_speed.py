"""Times the default on real pages: GPUBIN_DATA=... python bench/default_speed.py [pages] [blank]

Runs alternate, on two threads. A page's figure is the median of its rounds, and a row's is that of its pages.
"""

import os
import sys
from pathlib import Path

import numpy as np
from PIL import Image
from real_pages import A4_AT_300_DPI as A4
from real_pages import THREADS
from skimage.filters import threshold_sauvola

import gpubin
from gpubin.timing.alternation import alternate, median_ratio

DATA = Path(os.environ["GPUBIN_DATA"])
FULL_PAGE = "ocr/print/06.jpg"


def as_a4(page: np.ndarray) -> np.ndarray:
    """Cut, or mirrored so that it has no seam."""
    spare = [(0, max(wanted - side, 0)) for wanted, side in zip(A4, page.shape, strict=False)]
    return np.pad(page, spare + [(0, 0)] * (page.ndim - 2), "symmetric")[: A4[0], : A4[1]].copy()


def report(name: str, values: list[float]) -> None:
    print(f"{name}: {np.median(values):.2f} ({min(values):.2f} to {max(values):.2f})")


def against_sauvola(path: Path) -> tuple[float, float]:
    """The peer is given the page in grey already."""
    page, grey = np.asarray(Image.open(path)), np.asarray(Image.open(path).convert("L"))
    runs = alternate(
        {"auto": lambda: gpubin.binarize(page), "peer": lambda: grey > threshold_sauvola(grey, 75)}
    )
    return median_ratio(*runs.values()), np.median(runs["auto"]) * np.prod(A4) / grey.size


def whole_pages() -> None:
    figures = {
        kind: list(map(against_sauvola, sorted(DATA.glob(f"ocr/{kind}/*.jpg"))))
        for kind in ("print", "typescript")
    }
    figures["all"] = figures["print"] + figures["typescript"]
    for kind, rows in figures.items():
        report(f"{kind}, share of scikit-image's Sauvola", [share for share, _ in rows])
        report(f"{kind}, seconds for A4's pixels", [seconds for _, seconds in rows])


def blank_pages() -> None:
    full = as_a4(np.asarray(Image.open(DATA / FULL_PAGE).convert("RGB")))
    leaves = {
        path.name: np.asarray(Image.open(path).convert("RGB"))
        for path in sorted(DATA.glob("more/blank-paper/*.jpg"))
    }
    leaves["the bare half of typescript/04"] = np.asarray(Image.open(DATA / "ocr/typescript/04.jpg"))[
        1400:4200, 300:3100
    ]
    leaves["drawn grain"] = np.random.default_rng(0).normal(220, 4, (*A4, 3)).astype(np.uint8)
    for name, leaf in leaves.items():
        blank = as_a4(leaf)
        runs = alternate(
            {"blank": lambda page=blank: gpubin.binarize(page), "full": lambda: gpubin.binarize(full)}, 5
        )
        ink, seconds = np.mean(gpubin.binarize(blank) == 0), np.median(runs["full"])
        print(f"{name}: {median_ratio(*runs.values()):.2f} of a full page's {seconds:.2f} s; {ink:.3%} ink")


if __name__ == "__main__":
    gpubin.set_num_threads(THREADS)
    gpubin.binarize(np.asarray(Image.open(DATA / FULL_PAGE)))
    for part in sys.argv[1:] or ("pages", "blank"):
        {"pages": whole_pages, "blank": blank_pages}[part]()
