"""Drawn magazine pages, whose photographs and text are known exactly."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from skimage import data

_PHOTOGRAPHS = (data.astronaut, data.camera, data.chelsea, data.coffee, data.rocket)
_TINTS = ((255, 255, 255), (0.85 * 255, 0.92 * 255, 255), (255, 0.95 * 255, 0.75 * 255))


class Magazine(NamedTuple):
    scan: np.ndarray  # RGB
    photographs: list[np.ndarray]  # a mask for each
    text: np.ndarray  # a mask of the letters


def magazine_page(seed, height=1100, photographs=2):
    """Text runs round square and oval photographs, half of it on a tinted panel."""
    rng, width = np.random.default_rng(seed), round(height / 2**0.5)
    page = Image.new("RGB", (width, height), "white")
    tint = tuple(map(round, _TINTS[rng.integers(3)]))
    ImageDraw.Draw(page).rectangle((width * 0.04, height * 0.5, width * 0.96, height * 0.97), tint)
    masks = []
    for index in range(photographs):
        size = int(width * rng.uniform(0.2, 0.5)), int(height * rng.uniform(0.12, 0.3))
        left, top = int(rng.uniform(0.06 * width, 0.94 * width - size[0])), int(height * (0.1 + 0.5 * index))
        shape = Image.new("1", page.size)
        draw = ImageDraw.Draw(shape)
        (draw.ellipse if rng.random() < 0.3 else draw.rectangle)(
            (left, top, left + size[0] - 1, top + size[1] - 1), 1
        )
        photograph = Image.fromarray(_PHOTOGRAPHS[rng.integers(5)]()).convert("RGB").resize(size)
        page.paste(photograph, (left, top), shape.crop((left, top, left + size[0], top + size[1])))
        masks.append(np.asarray(shape))
    letters = _text(rng, page.size, np.any([np.zeros((height, width), bool), *masks], axis=0))
    page.paste((20, 20, 25), mask=letters)
    paper = rng.uniform(0.8, 1) * np.array([1, 0.98, rng.uniform(0.85, 1)])
    scan = np.asarray(page.filter(ImageFilter.GaussianBlur(0.4))) * paper + rng.normal(
        0, 2, (height, width, 1)
    )
    return Magazine(scan.clip(0, 255).astype(np.uint8), masks, np.asarray(letters) > 127)


def _text(rng, size, taken):
    width, height = size
    letters, font = Image.new("L", size), ImageFont.load_default(height / 85)
    draw, line, gap = ImageDraw.Draw(letters), round(height / 70), round(height / 100)
    words = ["".join(rng.choice(list("etaoinshrdlmu"), rng.integers(1, 8))) for _ in range(40)]
    stamps = [Image.new("L", (round(font.getlength(word)) + 1, line)) for word in words]
    for word, stamp in zip(words, stamps, strict=True):
        ImageDraw.Draw(stamp).text((0, 0), word, 255, font)
    for y in range(round(0.05 * height), round(0.94 * height), line):
        x = round(0.06 * width)
        while (stamp := stamps[rng.integers(len(stamps))]).width + x < 0.94 * width:
            if taken[y - gap : y + line + gap, x - gap : x + stamp.width + gap].any():
                x += 2
            else:
                draw.bitmap((x, y), stamp, 255)
                x += stamp.width + line // 4
    return letters
