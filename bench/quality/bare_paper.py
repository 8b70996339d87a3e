"""Counts the ink that passing over bare paper costs the default: GPUBIN_DATA=... python bench/quality/bare_paper.py

It is compared with the same weights run on the whole page. The finder has learnt from none of these pages.
"""

import os
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

import gpubin
from gpubin.models.file import shipped_model

FOLDERS = ("cases", "pages", "ocr", "dibco2016/images", "dibco2018/images")
FADED = (0.07, 0.15)  # shares of the ink's contrast, around the least that the default sees


def faded(page: np.ndarray, share: float) -> np.ndarray:
    paper = ndimage.grey_closing(page, (31, 31, 1)[: page.ndim])
    return np.uint8(paper - (paper - page) * share + 0.5)


def report(name: str, pages) -> None:
    lost = added = ink = count = 0
    for page in pages:
        whole = gpubin.binarize(page, "page_unet", model=shipped_model("page_unet")) == 0
        found = gpubin.binarize(page, "page_unet") == 0
        lost, added = lost + np.sum(whole & ~found), added + np.sum(found & ~whole)
        ink, count = ink + np.sum(whole), count + 1
    print(f"{name}: {count} pages, {ink:,} pixels of ink; {lost} lost and {added} added")


def scans(folder: str):
    for path in sorted(Path(os.environ["GPUBIN_DATA"], folder).rglob("*.*g")):
        if not path.stem.endswith("_gt"):
            image = Image.open(path)
            yield np.asarray(image if image.mode == "L" else image.convert("RGB"))


if __name__ == "__main__":
    for folder in FOLDERS:
        report(folder, scans(folder))
    for folder in ("cases", "dibco2016/images", "ocr/print"):
        report(f"{folder}, faded", (faded(page, share) for page in scans(folder) for share in FADED))
