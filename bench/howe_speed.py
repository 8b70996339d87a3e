"""Times `howe`, tuned and as one cut: GPUBIN_DATA=... python bench/howe_speed.py

Real pages, cut or repeated to A4 at 300 dpi, on two threads. Runs alternate, and each figure is a median.
"""

import os
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image
from real_pages import A4_AT_300_DPI, THREADS

import gpubin
from gpubin.timing.alternation import alternate

# The typescripts are larger than A4, so nothing in them repeats.
PAGES = ("print/05", "print/07", "print/13", "typescript/04", "typescript/05", "typescript/07")
SETTINGS = {"tuned": {}, "one cut": {"c": 160, "t_high": 0.4}}


def a4_page(name: str) -> np.ndarray:
    scan = Image.open(Path(os.environ["GPUBIN_DATA"], "ocr", f"{name}.jpg"))
    return np.tile(np.asarray(scan.convert("L")), (2, 2))[: A4_AT_300_DPI[0], : A4_AT_300_DPI[1]].copy()


def main() -> None:
    gpubin.set_num_threads(THREADS)
    rows = []
    for name in PAGES:
        page = a4_page(name)
        gpubin.binarize(page[:200, :200], "howe", backend="cpu")  # loads libraries
        run = partial(gpubin.binarize, page, "howe", backend="cpu")
        runs = alternate({setting: partial(run, **values) for setting, values in SETTINGS.items()})
        rows.append([median(runs[setting]) for setting in SETTINGS])
        report(name, rows[-1])
    report("median", np.median(rows, axis=0))


def report(name: str, seconds) -> None:
    print(f"{name:14}", *(f"{setting} {each:.2f} s" for setting, each in zip(SETTINGS, seconds, strict=True)))


if __name__ == "__main__":
    main()
