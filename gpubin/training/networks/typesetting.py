"""Made-up print: random words in the installed fonts' scripts, with headlines and ruled tables."""

import functools
import logging
import unicodedata
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gpubin.training.networks.fields import Random, Shape, log_uniform

FONT_FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "/Library/Fonts",
    "/System/Library/Fonts",
    "C:/Windows/Fonts",
)
_LATIN = "eeeeetttaaaooiiinnnsssrrhhlldcumfpgwybvkxjqzéäçABCDEFGHILMNPRSTW0123456789.,,;-'()"
_SCRIPTS = {
    "Greek": (0x3B1, 0x3C9),
    "Cyrillic": (0x410, 0x44F),
    "Armenian": (0x561, 0x586),
    "Hebrew": (0x5D0, 0x5EA),
    "Arabic": (0x627, 0x63A),
    "Devanagari": (0x905, 0x939),
    "Bengali": (0x995, 0x9A8),
    "Tamil": (0xB85, 0xBB9),
    "Thai": (0xE01, 0xE2E),
    "Tibetan": (0xF40, 0xF68),
    "Georgian": (0x10D0, 0x10F0),
    "Ethiopic": (0x1200, 0x1247),
    "Khmer": (0x1780, 0x17A2),
    "Han": (0x4E00, 0x6000),
}
SHARES = {"Latin": 14, "Arabic": 4, "Han": 3}  # the others have 0.5


@functools.cache
def letters_of(script: str) -> str:
    if script == "Latin":
        return _LATIN
    first, last = _SCRIPTS[script]
    return "".join(
        letter for letter in map(chr, range(first, last + 1)) if unicodedata.category(letter)[0] == "L"
    )


@functools.cache
def installed_fonts() -> dict[str, list[Path | None]]:
    """For each script, the fonts that have it. None stands for Pillow's own."""
    found: dict[str, list[Path | None]] = {"Latin": [None]}
    for path in sorted(path for folder in FONT_FOLDERS for path in Path(folder).rglob("*.[ot]t[fc]")):
        try:
            font = ImageFont.truetype(path, 12, layout_engine=ImageFont.Layout.BASIC)
            missing = bytes(font.getmask("\U0010fffd"))
            scripts = [
                s
                for s in ("Latin", *_SCRIPTS)
                if all(bytes(font.getmask(c)) != missing for c in letters_of(s)[5:20:7])
            ]
        except OSError:
            logging.getLogger(__name__).debug("%s is not a font that scales", path)
            continue
        for script in scripts:
            found.setdefault(script, []).append(path)
    return found


def typeset(rng: Random, shape: Shape) -> np.ndarray:
    """How much of each pixel is inked, as float32 from 0 to 1."""
    fonts = installed_fonts()
    shares = np.array([SHARES.get(script, 0.5) for script in fonts])
    script = list(fonts)[rng.choice(len(fonts), p=shares / shares.sum())]
    letters, (height, width) = list(letters_of(script)), shape
    size = log_uniform(rng, 10, 60) if rng.random() < 0.8 else log_uniform(rng, 60, 220)
    canvas = Image.new("L", (width, height))
    draw = ImageDraw.Draw(canvas)

    y, bottom = rng.uniform(-size, 0.2 * height), height * (1 if rng.random() < 0.7 else rng.uniform(0.1, 1))
    left = rng.uniform(-0.1, 0.25) * width
    while y < bottom:
        is_headline = rng.random() < 0.2
        points = int(min(size * (log_uniform(rng, 1.5, 8) if is_headline else rng.uniform(0.8, 1.15)), 330))
        path = fonts[script][rng.integers(len(fonts[script]))]
        font = ImageFont.truetype(path, points) if path else ImageFont.load_default(points)
        weight = int(points * rng.uniform(0, 0.035)) if rng.random() < 0.25 else 0
        leading = points * rng.uniform(1.05, 1.9)
        for _ in range(1 if is_headline else rng.integers(3, 14)):
            count = int(rng.uniform(0.6, 1) * width / points / (4.5 if script == "Han" else 2.6)) + 1
            words = ("".join(rng.choice(letters, rng.integers(1, 9))) for _ in range(count))
            if y < bottom:
                draw.text((left, y), " ".join(words), 255, font, stroke_width=weight)
            y += leading

    if rng.random() < 0.3:
        _rule_table(rng, draw, shape, size)
    if rng.random() < 0.6:
        canvas = canvas.rotate(rng.normal(0, 1.5), Image.Resampling.BILINEAR)
    return np.asarray(canvas, np.float32) / 255


def _rule_table(rng: Random, draw: ImageDraw.ImageDraw, shape: Shape, size: float) -> None:
    top, left = (rng.uniform(0.05, 0.45) * side for side in shape)
    bottom, right = (rng.uniform(0.55, 0.95) * side for side in shape)
    thickness = int(max(1, min(size * rng.uniform(0.02, 0.12), 8)))
    for y in np.linspace(top, bottom, rng.integers(1, 9)):
        draw.line((left, y, right, y), 255, thickness)
    for x in np.linspace(left, right, rng.integers(0, 6)):
        draw.line((x, top, x, bottom), 255, thickness)
