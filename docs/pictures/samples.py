"""Draws the made-up pages that the guide works on: python docs/pictures/samples.py FOLDER"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from gpubin.demo import _clouds, _typeset, degraded_page

SHAPE = (1750, 1240)
_PAPER = np.float32([238, 226, 200])


def text(size: int, paragraph: int = 0, title: str = "") -> np.ndarray:
    return np.asarray(_typeset(SHAPE, size, paragraph, title), np.float32) / 255


def scanned(light: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """From the share of light that each pixel lets through."""
    soft = ndimage.gaussian_filter(np.atleast_3d(light), (0.7, 0.7, 0))
    mottled = soft * (0.95 + 0.05 * _clouds(SHAPE, 120, rng))[..., None] * _PAPER
    return np.uint8(np.clip(mottled + rng.normal(0, 2, (*SHAPE, 1)), 0, 255))


def stained(rng: np.random.Generator) -> np.ndarray:
    return np.uint8(degraded_page(*SHAPE, seed=int(rng.integers(100)))[0][..., None] * (_PAPER / _PAPER[0]))


def plate(rng: np.random.Generator) -> np.ndarray:
    """Text around a view of hills."""
    shape = height, width = 620, 990
    rows = np.linspace(0, 1, height)[:, None]
    cloud = np.clip(sum(_clouds(shape, 260 / k, rng) / k for k in (1, 2, 4, 8)) - 0.8 + 0.5 * rows, 0, 1)[
        ..., None
    ]
    view = (1 - cloud) * np.float32([0.3, 0.5, 0.85]) + cloud * np.float32([0.92, 0.92, 0.98])
    for level, colour in ((0.42, (0.5, 0.56, 0.7)), (0.58, (0.3, 0.45, 0.4)), (0.76, (0.2, 0.3, 0.12))):
        ridge = level + 0.2 * (sum(_clouds((1, width), 300 / k, rng) / k for k in (1, 3, 9, 27)) - 0.75)
        texture = 1 + level * (sum(_clouds(shape, side, rng) for side in (5, 17, 60)) - 1.5) / 2
        view = np.where((rows > ridge)[..., None], texture[..., None] * colour, view)
    light = np.dstack([1 - 0.85 * text(31, title="The Estuary")] * 3)
    light[552:1275] = 1
    light[605 : 605 + height, 125 : 125 + width] = view
    return scanned(light, rng)


def small_print(rng: np.random.Generator) -> np.ndarray:
    return scanned(1 - 0.85 * text(15), rng)


def faint_note(rng: np.random.Generator) -> np.ndarray:
    """Print, the other side's print showing through, and a pencil note that fades to the right."""
    front, note = text(34, paragraph=1), Image.new("L", SHAPE[::-1])
    front[370:] = 0
    ImageDraw.Draw(note).text(
        (130, 400), "Bell returned to the parish, 4 June 1894", 255, ImageFont.load_default(46)
    )
    pencil = ndimage.gaussian_filter(np.float32(note) / 255, 0.9) * np.linspace(0.36, 0.0, SHAPE[1])
    back = ndimage.gaussian_filter(text(34, paragraph=2)[:, ::-1], 1.6)
    back[368:468] = 0
    return scanned((1 - 0.8 * front) * (1 - pencil) * (1 - 0.14 * back), rng)


def pale_entry(rng: np.random.Generator) -> np.ndarray:
    """Print, with a line in pale blue that a threshold loses."""
    front, entry = text(34, paragraph=1), Image.new("L", SHAPE[::-1])
    front[368:468] = 0
    ImageDraw.Draw(entry).text((130, 390), "Received in full: 318 barrels", 255, ImageFont.load_default(46))
    return scanned(
        (1 - 0.8 * front)[..., None] * (1 - np.float32(entry)[..., None] / 255 * (0.28, 0.18, 0.02)), rng
    )


def soaked(rng: np.random.Generator, paragraph: int) -> tuple[np.ndarray, np.ndarray]:
    """A page of a volume whose other side has come through sharp and brown; and its truth."""
    front, back = text(38, paragraph), np.roll(text(38, paragraph + 2)[:, ::-1], rng.integers(10, 40), axis=0)
    light = (1 - 0.7 * front)[..., None] * (1 - back[..., None] * np.float32([0.4, 0.55, 0.65]))
    return scanned(light, rng), np.where(front > 0.5, np.uint8(0), np.uint8(255))


def write_samples(folder: Path) -> None:
    rng = np.random.default_rng(0)
    pages = {
        f"scans/{number}-{draw.__name__.replace('_', '-')}.jpg": draw(rng)
        for number, draw in enumerate((stained, plate, small_print, faint_note, pale_entry), 1)
    }
    for number in range(3):
        pages[f"labelled/images/{number + 1}.jpg"], pages[f"labelled/truth/{number + 1}.png"] = soaked(
            rng, number
        )
    pages["volume/4.jpg"] = soaked(rng, 3)[0]
    if taken := [name for name in pages if (folder / name).exists()]:
        sys.exit(f"{folder / taken[0]} exists already; give a new folder")
    for name, page in pages.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(page).save(folder / name, quality=92, dpi=(200, 200))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_samples(Path(sys.argv[1]))
