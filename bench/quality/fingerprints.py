"""Whether fingerprints know altered copies of real pages again, and tell different pages apart.

GPUBIN_DATA=... python bench/quality/fingerprints.py
"""

import io
import itertools
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from gpubin.models.fingerprint import fingerprint, is_among

TRAINING_SCANS = ("*/images/*", "more/*/images/*", "more/blank-paper/*")
OTHER_SCANS = ("ocr/*/*.jpg", "ocr/*/*.png", "pages/*.jpg", "pages/*.png")


def copies(scan: Image.Image) -> Iterator[tuple[str, np.ndarray]]:
    grey = scan.convert("L")
    yield "16-bit", np.asarray(grey).astype(np.uint16) * 257
    yield "green channel", np.asarray(scan.convert("RGB"))[..., 1]
    yield "gamma 1.5", np.asarray(grey.point(lambda level: 255 * (level / 255) ** 1.5))
    for quality in (75, 40):
        grey.save(file := io.BytesIO(), "JPEG", quality=quality)
        yield f"JPEG {quality}", np.asarray(Image.open(file))
    yield "half size", np.asarray(grey.resize((grey.width // 2, grey.height // 2)))
    yield (
        "third size, nearest",
        np.asarray(grey.resize((grey.width // 3, grey.height // 3), Image.Resampling.NEAREST)),
    )
    yield "256×256", np.asarray(grey.resize((256, 256)))


def main() -> None:
    data, pages, known = Path(os.environ["GPUBIN_DATA"]), {}, Counter[str]()
    training = [path for pattern in TRAINING_SCANS for path in data.glob(pattern)]
    for path in [*training, *(path for pattern in OTHER_SCANS for path in data.glob(pattern))]:
        with Image.open(path) as scan:
            pages[path] = fingerprint(np.asarray(scan.convert("L")))
            for name, copy in copies(scan) if path in training else ():
                known[name] += is_among(fingerprint(copy), [pages[path]])
    for name, number in known.items():
        print(f"{name}: {number} of {len(training)} recognised")
    confused = [(a, b) for a, b in itertools.combinations(pages, 2) if is_among(pages[a], [pages[b]])]
    print(f"Confused among {len(pages)} pages: {confused or 'none'}")


if __name__ == "__main__":
    main()
