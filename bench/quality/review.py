"""Prints the figures of docs/review.md: GPUBIN_DATA=... python bench/quality/review.py [PART...] [--cache DIR]

The parts are words, which needs Tesseract with French; blank; losses; labelled; and cost.
"""

import argparse
import csv
import io
import os
import re
import resource
import statistics
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image

import gpubin
from gpubin.api.review import verdict

DATA = Path(os.environ["GPUBIN_DATA"])
WORDS_PER_PAGE = {"4 letters or more": (range(4, 99), 6), "2 or 3 letters": (range(2, 4), 3)}


def scans(pattern: str) -> list[Path]:
    return sorted(path for path in DATA.glob(pattern) if not path.stem.endswith("_gt"))


def read(path: Path) -> np.ndarray:
    with Image.open(path) as image:
        return np.asarray(image if image.mode == "L" else image.convert("RGB"))


def cached(path: Path, kind: str, make: Callable[[], np.ndarray]) -> np.ndarray:
    file = CACHE / kind / f"{'-'.join(path.relative_to(DATA).parts)}.npz"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(file, make())
    with np.load(file) as stored:
        return stored["arr_0"]


def pair(path: Path, method: str) -> tuple[np.ndarray, np.ndarray]:
    scan = read(path)
    bits = cached(path, method, lambda: np.packbits(gpubin.binarize(scan, method), axis=1))
    return scan, np.unpackbits(bits, axis=1, count=scan.shape[1]) * np.uint8(255)


def word_boxes(path: Path) -> np.ndarray:
    """Left, top, right, bottom and letters, of the words that Tesseract reads rightly in the scan."""
    image, file = Image.fromarray(read(path)).convert("L"), io.BytesIO()
    factor = max(1, round(max(image.size) / 2200))
    image.reduce(factor).save(file, "PPM")
    command = ["tesseract", "-", "-", "-l", "fra", "--dpi", "300", "--psm", "6", "tsv"]
    table = subprocess.run(command, input=file.getvalue(), capture_output=True, check=True).stdout.decode()
    true_words = set(re.findall(r"\w+", path.with_suffix(".txt").read_text(encoding="utf-8").lower()))
    boxes = []
    for row in csv.DictReader(io.StringIO(table), delimiter="\t", quoting=csv.QUOTE_NONE):
        if (word := (row["text"] or "").lower()) in true_words:
            left, top, width, height = (factor * int(row[key]) for key in ("left", "top", "width", "height"))
            boxes.append((left, top, left + width, top + height, len(word)))
    return np.array(boxes, np.int64).reshape(-1, 5)


def words() -> None:
    """A word is caught if a finding that the untouched result did not have overlaps it."""
    rng, caught = np.random.default_rng(0), defaultdict(list)
    for path in scans("ocr/*/*.jpg"):
        scan, result = pair(path, METHOD)
        before = {each.box for each in verdict(scan, result, "dark", "auto").findings}
        boxes = rng.permutation(cached(path, "words", lambda path=path: word_boxes(path))).tolist()
        for name, (lengths, count) in WORDS_PER_PAGE.items():
            for left, top, right, bottom, _ in [box for box in boxes if box[4] in lengths][:count]:
                erased = result.copy()
                erased[top:bottom, left:right] = 255
                new = {each.box for each in verdict(scan, erased, "dark", "auto").findings} - before
                caught[name].append(
                    any(a < right and c > left and b < bottom and d > top for a, b, c, d in new)
                )
    for name, hits in caught.items():
        print(f"erased words of {name}: {sum(hits)} of {len(hits)} caught")
    marked("ocr/*/*.jpg", METHOD)


def marked(pattern: str, method: str) -> None:
    reasons = {path: gpubin.review(*pair(path, method)) for path in scans(pattern)}
    print(f"{pattern}, {method}: {sum(map(bool, reasons.values()))} of {len(reasons)} marked")
    for path, found in reasons.items():
        if found:
            print(f"  {path.relative_to(DATA)}: {'; '.join(found)}")


def losses() -> None:
    marked("cases/*.png", "unet")
    marked("pages/faded*.jpg", "unet")


def cost() -> None:
    """CPU time of whole jobs with one worker, with and without the check in turn."""

    def seconds(method: str, review: bool) -> float:
        def used() -> float:
            return sum(
                sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
            )

        with tempfile.TemporaryDirectory() as output:
            start = used()
            gpubin.binarize_files(scans("ocr/*/*.jpg")[::2], output, method, workers=1, review=review)
            return used() - start

    gpubin.set_num_threads(1)
    for method in ("auto", "sauvola"):
        runs = [(seconds(method, False), seconds(method, True)) for _ in range(3)]
        without, with_check = map(statistics.median, zip(*runs, strict=True))
        print(
            f"{method}: {without:.2f} s, or {with_check:.2f} s with the check (+{with_check / without - 1:.0%})"
        )


if __name__ == "__main__":
    parts = {
        "words": words,
        "blank": lambda: marked("more/blank-paper/*.jpg", METHOD),
        "losses": losses,
        "labelled": lambda: marked("*/images/*", METHOD),
        "cost": cost,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--cache", type=Path, help="keeps results and word boxes between runs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        CACHE, METHOD = arguments.cache or Path(scratch), arguments.method
        for part in arguments.parts or parts:
            parts[part]()
