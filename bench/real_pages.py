"""The pages that are timed: real scans of print and typescript, from GPUBIN_DATA."""

import os
from pathlib import Path

import numpy as np
from PIL import Image

from gpubin.demo import degraded_page

A4_AT_300_DPI = (3508, 2480)
THREADS = 2
# Of those nearest to A4 in their pixels, two typescripts and two printed pages.
NAMES = ("typescript/03", "print/05", "typescript/13", "print/13")


def a4_pages(mode: str = "L") -> list[np.ndarray]:
    """Whole pages, resampled to A4 at 300 dpi. With no GPUBIN_DATA, one made-up page."""
    if root := os.environ.get("GPUBIN_DATA"):
        scans = [Image.open(Path(root, "ocr", f"{name}.jpg")) for name in NAMES]
    else:
        scans = [Image.fromarray(degraded_page(*A4_AT_300_DPI, seed=0)[0])]
    return [np.array(scan.convert(mode).resize(A4_AT_300_DPI[::-1])) for scan in scans]


def deepened(page: np.ndarray) -> np.ndarray:
    """As 16 bits, with noise in the low byte as a scanner's has."""
    return page.astype(np.uint16) * 256 + np.random.default_rng(0).integers(0, 256, page.shape, np.uint16)
