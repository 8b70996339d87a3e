"""Times the default beside `unet` and scikit-image's Sauvola: GPUBIN_DATA=... python bench/default_speed.py

Real pages, cut or repeated to A4 at 300 dpi, on two threads. Runs alternate, and each figure is a median.
"""

import os
import time
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.filters import threshold_sauvola

import gpubin

# All near 300 dpi. At a higher resolution `unet` shrinks the page, and is the faster.
PAGES = ("ocr/print/07", "ocr/typescript/03", "pages/magazine_070", "pages/newspaper_1")
REPEATS = 3


def seconds(work, *arguments) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def as_a4(page: np.ndarray) -> np.ndarray:
    return np.tile(page, (2, 2, 1)[: page.ndim])[:3508, :2480].copy()


def main() -> None:
    gpubin.set_num_threads(2)
    for mode in ("L", "RGB"):
        rows = []
        for name in PAGES:
            scan = Image.open(Path(os.environ["GPUBIN_DATA"], f"{name}.jpg"))
            page, grey = (as_a4(np.asarray(scan.convert(each))) for each in (mode, "L"))
            for _ in range(REPEATS):
                ours = [seconds(gpubin.binarize, page, method) for method in ("auto", "unet")]
                peer = seconds(lambda each: each > threshold_sauvola(each, 75), grey)
                rows.append([ours[0], ours[0] / ours[1], ours[0] / peer])
        own, of_unet, of_peer = np.median(rows, axis=0)
        print(f"{mode}: {own:.2f} s; {of_unet:.2f} of unet's time; {of_peer:.2f} of scikit-image's Sauvola's")


if __name__ == "__main__":
    main()
