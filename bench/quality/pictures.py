"""Prints the figures of pictures in docs/books.md, and saves previews. Needs qpdf and poppler.

GPUBIN_DATA=... python bench/quality/pictures.py PREVIEWS [--others]

A preview has the scan with the JPEGs' places in green, then the PDF as poppler and as PDFium draw it.
--others adds how much of each other page is taken for a picture.
"""

import argparse
import io
import os
import subprocess
from pathlib import Path

import numpy as np
import pypdfium2
from PIL import Image, ImageDraw
from scipy import ndimage

import gpubin
from gpubin.backends.choice import host_primitives
from gpubin.pictures.photographs import find_photographs

PAGES = Path(os.environ["GPUBIN_DATA"], "pages")
# Model-labelled outlines, on each page stretched to GRID, and good to about a millimetre.
GRID = 392, 509.5
PHOTOGRAPHS = {
    "magazine_016": [("rectangle", (0, 372, 139, 482))],
    "magazine_070": [
        ("rectangle", (25, 24, 79, 78)),
        ("rectangle", (148, 29, 252, 200)),
        ("rectangle", (228, 380, 290, 432)),
    ],
    "magazine_133": [
        ("ellipse", (93, 143, 214, 263)),
        ("rectangle", (0, 346, 87, 424)),
        ("rectangle", (342, 93, 392, 137)),
        ("polygon", (240, 308, 256, 312, 264, 350, 262, 375, 275, 400, 283, 442, 262, 452, 270, 492, 252, 494,
                     250, 452, 228, 452, 222, 494, 203, 494, 217, 478, 222, 448, 207, 438, 222, 392, 232, 375,
                     228, 356, 238, 342, 232, 318)),
    ],
    "newspaper_1": [],
    "newspaper_2": [("ellipse", (28, 148, 108, 237)), ("ellipse", (263, 362, 342, 454))],
}  # fmt: skip
# Engravings, which may go either way.
DRAWINGS = {"newspaper_2": [("rectangle", (18, 358, 126, 470)), ("rectangle", (159, 167, 193, 257))]}
PREVIEW_HEIGHT = 1100


def drawn(outlines: list[tuple[str, tuple[int, ...]]], size: tuple[int, int]) -> np.ndarray:
    mask = Image.new("1", size)
    for kind, points in outlines:
        scaled = np.reshape(points, (-1, 2)) * np.divide(size, GRID)
        getattr(ImageDraw.Draw(mask), kind)(scaled.ravel().tolist(), fill=1)
    return np.asarray(mask)


def in_jpegs(scan: np.ndarray) -> np.ndarray:
    kept = np.zeros(scan.shape[:2], bool)
    for photograph in find_photographs(scan, "dark", host_primitives()):
        box, inside = photograph.place()
        kept[box] |= inside
    return kept


def stray_letters(scan: np.ndarray, kept: np.ndarray, pictures: np.ndarray) -> tuple[int, int]:
    """Of Sauvola's marks of a letter's height that touch no picture, how many reach into a JPEG; and of how many."""
    marks, _ = ndimage.label(gpubin.binarize(scan, "sauvola") == 0)
    millimetres = (
        np.array([0] + [rows.stop - rows.start for rows, _ in ndimage.find_objects(marks)]) * 297 / len(scan)
    )
    is_letter = (millimetres > 0.8) & (millimetres < 5)
    is_letter[marks[ndimage.maximum_filter(pictures, 2 * len(scan) // 297)]] = False
    return int(is_letter[np.unique(marks[kept])].sum()), int(is_letter.sum())


def save_preview(scan: Image.Image, kept: np.ndarray, pdf: Path) -> None:
    poppler = subprocess.run(
        ["pdftoppm", "-scale-to", str(PREVIEW_HEIGHT), pdf], capture_output=True, check=True
    )
    assert not poppler.stderr, poppler.stderr
    by_poppler = Image.open(io.BytesIO(poppler.stdout))
    page, size = pypdfium2.PdfDocument(pdf)[0], by_poppler.size
    by_pdfium = page.render(PREVIEW_HEIGHT / page.get_height()).to_pil().convert("RGB").resize(size)
    small = scan.resize(size, reducing_gap=2).convert("RGB")
    small.paste("lime", mask=Image.fromarray(kept * np.uint8(110)).resize(size))
    Image.fromarray(np.hstack([small, by_poppler, by_pdfium])).save(pdf.with_suffix(".png"))


def report(name: str, folder: Path) -> None:
    source, pdf, plain = PAGES / f"{name}.jpg", folder / f"{name}.pdf", folder / f"{name}-plain.pdf"
    assert not gpubin.binarize_files(source, pdf, pictures="keep", review=False).failed
    subprocess.run(["qpdf", "--check", pdf], capture_output=True, check=True)
    image, jpeg = Image.open(source), io.BytesIO()
    image.save(jpeg, "JPEG", quality=75)
    scan, outlines = np.asarray(image), PHOTOGRAPHS[name]
    kept = in_jpegs(scan)
    shares = ", ".join(f"{kept[drawn([each], image.size)].mean():.1%}" for each in outlines)
    if not outlines:
        gpubin.binarize_files(source, plain, review=False)
        is_same = pdf.read_bytes() == plain.read_bytes()
        shares = f"none; {'the same' if is_same else 'NOT the same'} file as without the flag"
    stray, letters = stray_letters(scan, kept, drawn(outlines + DRAWINGS.get(name, []), image.size))
    size = pdf.stat().st_size
    print(f"| {name} | {shares} | {stray} of {letters:,} | {size / 1000:.0f} kB | {size / jpeg.tell():.0%} |")
    save_preview(image, kept, pdf)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("previews", type=Path)
    parser.add_argument("--others", action="store_true")
    arguments = parser.parse_args()
    print(
        "| Page | Share of each photograph kept | Letter-sized marks in a JPEG | PDF | Of the page as JPEG 75 |"
    )
    print("|---|---|---|---|---|")
    for name in PHOTOGRAPHS:
        report(name, arguments.previews)
    for path in sorted(PAGES.glob("*.jpg")) if arguments.others else ():
        if path.stem not in PHOTOGRAPHS:
            print(f"{path.stem}: {in_jpegs(np.asarray(Image.open(path))).mean():.1%} in JPEGs")


if __name__ == "__main__":
    main()
