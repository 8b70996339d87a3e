"""Prints the figures of docs/default.md: GPUBIN_DATA=... python bench/quality/default.py [PART...]

The parts are accuracy, scale and review, which use the held-out weights; and blank and ocr, which use both those
and the shipped ones. The last needs Tesseract.
"""

import functools
import io
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import gpubin

HELD_OUT = ("dibco2016", "dibco2018")
# The shipped weights have seen every collection. These are from before they saw HELD_OUT.
held_out = functools.partial(
    gpubin.binarize, model=gpubin.load_model(Path(__file__).with_name("unet-held-out.gpubin"))
)
WEIGHTS = {"held-out": held_out, "shipped": gpubin.binarize}
TEXT = (
    "The ferry ran twice a day until the bridge was opened in 1887, and the toll keeper wrote every crossing "
    "in a narrow green book. He counted sheep by the score and passengers by the head, and when the river froze "
    "he noted the thickness of the ice instead. His daughter kept the book after him, adding the price of coal, "
    "the quarrels of the parish council and the dates on which the swallows came back. Nobody thought it worth "
    "a shelf, so it lay for sixty years in a damp cupboard behind the vestry, where the ink of each page "
    "slowly printed itself on the next. A joiner found it when the roof was mended."
)


@functools.cache
def pages(collection: str) -> list[list[np.ndarray]]:
    folder = Path(os.environ["GPUBIN_DATA"], collection)
    names = sorted(path.name for path in (folder / "images").iterdir())
    return [
        [np.asarray(Image.open(folder / part / name).convert("L")) for part in ("images", "truth")]
        for name in names
    ]


def accuracy() -> None:
    measures = ("fm", "fps", "psnr", "drd", "recall")
    for name in HELD_OUT:
        scores = [gpubin.evaluate(held_out(scan), truth, metrics=measures) for scan, truth in pages(name)]
        table = np.array([[getattr(page, measure) for measure in measures] for page in scores])
        print(
            name,
            dict(zip(measures[:4], table.mean(0).round(2).tolist(), strict=False)),
            f"least recall {table[:, 4].min():.1f}",
        )


def resized(page: np.ndarray, zoom: float) -> np.ndarray:
    size = (round(page.shape[1] * zoom), round(page.shape[0] * zoom))
    return np.asarray(Image.fromarray(page).resize(size, Image.Resampling.BICUBIC))


def scale() -> None:
    """Scan and truth are resized alike."""
    for name in HELD_OUT:
        for zoom in (0.5, 1, 2, 4):
            pairs = (
                (held_out(resized(scan, zoom)), resized(truth, zoom) > 127) for scan, truth in pages(name)
            )
            print(
                name,
                f"{zoom}x FM {np.mean([gpubin.evaluate(*pair, metrics=['fm']).fm for pair in pairs]):.2f}",
            )


def blank() -> None:
    rng, scans = np.random.default_rng(0), []
    for darkest in (70, 150, 220):
        light = np.outer(np.linspace(0.75, 1, 1200), np.linspace(darkest, 240, 900))
        for grain, smoothing in ((2, 0), (6, 0), (14, 0), (12, 0.8), (20, 2)):
            page = light + ndimage.gaussian_filter(rng.normal(0, grain, light.shape), smoothing)
            scans.append(page.clip(0, 255).astype(np.uint8))
    for name, binarize in WEIGHTS.items():
        print(
            f"{len(scans)} blank pages, {name}: at most {max(np.mean(binarize(scan) == 0) for scan in scans):.4%} ink"
        )


def review() -> None:
    good, erased, halved = [], [], []
    for scan, _ in (pair for name in HELD_OUT for pair in pages(name)):
        result = held_out(scan)
        half = result.copy()
        half[:, int(np.median(np.nonzero(result == 0)[1])) :] = 255
        for marks, version in ((good, result), (erased, np.full_like(result, 255)), (halved, half)):
            marks.append(bool(gpubin.review(scan, version)))
    print(
        f"marked of {len(good)}: {sum(good)} good, {sum(erased)} erased, {sum(halved)} with half their ink erased"
    )
    everything = [
        pair
        for folder in Path(os.environ["GPUBIN_DATA"]).glob("*/images")
        for pair in pages(folder.parent.name)
    ]
    print(
        f"ground truth marked: {sum(bool(gpubin.review(*pair)) for pair in everything)} of {len(everything)}"
    )


def printed(seed: int, is_degraded: bool) -> np.ndarray:
    """Made apart from the training pages' code, though with some of their fonts."""
    rng = np.random.default_rng(seed)
    face = ("LiberationSerif-Regular.ttf", "DejaVuSans.ttf", "LiberationMono-Regular.ttf", "DejaVuSerif.ttf")[
        seed % 4
    ]
    size = int(rng.integers(22, 38))
    canvas = Image.new("L", (42 * size, 19 * size))
    lines = textwrap.fill(TEXT, 62)
    ImageDraw.Draw(canvas).multiline_text(
        (size, size), lines, 255, ImageFont.truetype(face, size), spacing=size // 2
    )
    ink = np.asarray(canvas) / 255
    if not is_degraded:
        return (245 - 225 * ink).astype(np.uint8)

    def cloud(width: float) -> np.ndarray:
        values = ndimage.gaussian_filter(rng.normal(size=ink.shape), width)
        return values / values.std()

    strength = rng.uniform(0.4, 0.7)
    verso = ndimage.gaussian_filter(np.roll(ink[:, ::-1], int(rng.integers(size)), axis=0), 1.4)
    page = (
        225
        * (1 - strength * (0.85 + 0.12 * cloud(30)) * ndimage.gaussian_filter(ink, 0.7))
        * (1 - 0.55 * strength * verso)
    )
    page *= (1 - 0.3 * np.clip(3 * cloud(35) - 2, 0, 1)) * np.linspace(rng.uniform(0.5, 0.9), 1, ink.shape[1])
    stored = io.BytesIO()
    Image.fromarray((page + rng.normal(0, 6, ink.shape)).clip(0, 255).astype(np.uint8)).save(
        stored, "JPEG", quality=70
    )
    return np.asarray(Image.open(stored))


def character_errors(page: np.ndarray) -> int:
    """The edit distance from what Tesseract reads to the text."""
    stored = io.BytesIO()
    Image.fromarray(page).save(stored, "PNG", dpi=(300, 300))
    command, environment = ["tesseract", "-", "-", "--psm", "6"], {**os.environ, "OMP_THREAD_LIMIT": "1"}
    read = subprocess.run(
        command, input=stored.getvalue(), capture_output=True, check=True, env=environment
    ).stdout
    wanted, places = np.array(list(TEXT)), np.arange(len(TEXT) + 1)
    row = places
    for letter in " ".join(read.decode().split()):
        row = np.r_[row[0] + 1, np.minimum(row[1:] + 1, row[:-1] + (wanted != letter))]
        row = np.minimum.accumulate(row - places) + places
    return int(row[-1])


def ocr() -> None:
    for is_degraded in (True, False):
        scans = [printed(seed, is_degraded) for seed in range(8)]
        versions = {"raw": scans} | {name: gpubin.binarize_batch(scans, name) for name in ("otsu", "sauvola")}
        versions |= {name: list(map(binarize, scans)) for name, binarize in WEIGHTS.items()}
        errors = {name: sum(map(character_errors, each)) for name, each in versions.items()}
        print("degraded" if is_degraded else "clean", f"errors in {8 * len(TEXT)} characters:", errors)


if __name__ == "__main__":
    parts = {
        "accuracy": accuracy,
        "scale": scale,
        "blank": blank,
        "review": review,
        "ocr": ocr,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
