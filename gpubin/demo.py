"""A made-up scan of an old printed page, with its ground truth, for the demo and the benchmarks."""

import functools
import itertools

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter, ImageFont

__all__ = ["degraded_page"]

_Field = NDArray[np.float32]

_TITLE = "The Harbour Register"
_PARAGRAPHS = (
    "On the ninth of March the river rose above the second step of the customs house, and the clerks carried "
    "the registers up to the loft. Forty-two volumes were saved dry. Seven more lay for a night in brown "
    "water, and were afterwards spread on the rafters, a few leaves at a time, until the end of May.",
    "The paper has not forgotten it. Each leaf bears a tide line where the damp stopped, and the print of "
    "one side has soaked through to quarrel with the other. Near the binding the page curves away from the "
    "lamp, so that clean paper there is darker than the faded ink at the outer edge.",
    "A reader makes light of all this. The eye judges every stroke against the paper just around it, and "
    "never asks how bright the rest of the sheet may be. It finds that 318 barrels of herring, 75 bales of "
    "flax and one church bell were landed in a single week, and that the bell paid no duty.",
    "A machine must be taught the same habit. Given one threshold for the whole page, it drowns the margin "
    "or loses the faint lines. Given a small window, and leave to look again at every point, it keeps the "
    "letters and lets the stains go, which is all that the harbour master would have wished.",
)


def degraded_page(
    height: int = 3508, width: int = 2480, seed: int = 0
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """A grey scan, and its truth with 0 for ink and 255 for paper. The default size is A4 at 300 dpi.

    The same seed gives the same page, for one version of Pillow and NumPy.
    """
    if height < 1 or width < 1:
        raise ValueError(f"height and width must be at least 1, not {height} and {width}")
    rng = np.random.default_rng(seed)
    shape = (height, width)
    # Type stops growing at 11 points and 300 dpi: a larger page holds more text, as a newspaper does.
    size = min(46, max(14, width // 40))
    front = _typeset(shape, size, first_paragraph=0, title=_TITLE)
    back = _typeset(shape, size, first_paragraph=2, title="").transpose(Image.Transpose.FLIP_LEFT_RIGHT)

    # Each layer lets through a share of the light, so they multiply.
    scan = _light(shape, rng)
    scan *= _stains(shape, size, rng)
    scan *= 1 - _coverage(back, blur=size / 22) * (0.10 + 0.18 * _clouds(shape, 12 * size, rng))
    ink_density = 0.46 + 0.30 * _clouds(shape, 10 * size, rng) + 0.16 * _clouds(shape, size / 8, rng)
    scan *= 1 - _coverage(front, blur=size / 60) * ink_density
    scan *= 0.95 + 0.08 * _clouds(shape, size / 10, rng)  # the paper's fibres
    scan += 3.5 * rng.standard_normal(shape, dtype=np.float32)  # the sensor's noise
    truth = np.where(np.asarray(front) >= 128, np.uint8(0), np.uint8(255))
    return scan.clip(0, 255).astype(np.uint8), truth


def _typeset(shape: tuple[int, int], size: int, first_paragraph: int, title: str) -> Image.Image:
    """Justified paragraphs down the page, as ink coverage from 0 to 255."""
    height, width = shape
    page = Image.new("L", (width, height))
    margin, leading = width // 10, round(1.45 * size)
    measure, space = width - 2 * margin, size / 3
    top = min(margin, height // 10)
    if title:
        heading = _word(title, 2 * size)
        page.paste(255, ((width - heading.width) // 2, top), heading)
        top += round(2.5 * leading)
    for paragraph in itertools.islice(itertools.cycle(_PARAGRAPHS), first_paragraph, None):
        words = [_word(text, size) for text in paragraph.split()]
        indent = 2 * size
        while words:
            if top + leading > height - min(margin, height // 10):
                return page
            ends = itertools.accumulate(word.width + space for word in words)
            count = max(1, sum(indent + end - space <= measure for end in ends))
            line, words = words[:count], words[count:]
            slack = measure - indent - sum(word.width for word in line)
            gap = slack / (count - 1) if words and count > 1 else space
            left = float(margin + indent)
            for word in line:
                page.paste(255, (round(left), top), word)
                left += word.width + gap
            top, indent = top + leading, 0
    raise AssertionError("the paragraphs repeat for ever")


@functools.lru_cache(maxsize=1024)
def _word(text: str, size: int) -> Image.Image:
    font = ImageFont.load_default(size)
    _, _, right, bottom = font.getbbox(text)
    image = Image.new("L", (int(right) + 1, int(bottom) + 1))
    ImageDraw.Draw(image).text((0, 0), text, fill=255, font=font)
    return image


def _coverage(text: Image.Image, blur: float) -> _Field:
    return np.asarray(text.filter(ImageFilter.GaussianBlur(blur)), dtype=np.float32) / np.float32(255)


def _clouds(shape: tuple[int, int], scale: float, rng: np.random.Generator) -> _Field:
    """Smooth noise in about 0..1, with features `scale` pixels across."""
    rows, columns = (int(side / scale) + 2 for side in shape)
    return _enlarge(rng.random((rows, columns), dtype=np.float32), shape)


def _enlarge(field: _Field, shape: tuple[int, int]) -> _Field:
    return np.array(Image.fromarray(field).resize(shape[::-1], Image.Resampling.BICUBIC))


def _light(shape: tuple[int, int], rng: np.random.Generator) -> _Field:
    """The brightness of clean paper: a lamp to the upper right, and the binding's shadow on the left."""
    y, x = np.mgrid[0:1:256j, 0:1:256j]
    lamp = 1 - 0.30 * ((x - rng.uniform(0.6, 0.9)) ** 2 + (y - rng.uniform(0.1, 0.4)) ** 2)
    binding = 1 - 0.52 * np.exp(-x / 0.16)
    return _enlarge((236 * lamp * binding).astype(np.float32), shape)


def _stains(shape: tuple[int, int], size: int, rng: np.random.Generator) -> _Field:
    """Water stains with a darker tide line, and foxing. They are soft, so a coarse grid is enough."""
    rows, columns = coarse = (shape[0] // 4 + 1, shape[1] // 4 + 1)
    letter, side = size / 4, min(coarse)
    y, x = (axis.astype(np.float32) for axis in np.ogrid[:rows, :columns])
    clear = (0.93 + 0.07 * _clouds(coarse, 3 * letter, rng)).astype(np.float32)
    ragged = 0.5 * _clouds(coarse, side / 6, rng) + 0.12 * _clouds(coarse, letter * 1.5, rng)
    for band in range(3):
        centre_y, centre_x = rows * (band + rng.random()) / 3, columns * rng.uniform(0.2, 1.0)
        radius = side * rng.uniform(0.16, 0.32)
        depth = (1.3 - ragged) * radius - np.hypot(y - centre_y, x - centre_x)  # positive inside the stain
        wet = np.clip(depth / (0.35 * letter), 0, 1)
        clear *= 1 - wet * (0.15 + 0.15 * np.exp(-np.abs(depth) / (1.5 * letter)))
    foxing = np.clip(_clouds(coarse, letter * 0.8, rng) * _clouds(coarse, 7 * letter, rng) - 0.66, 0, 0.3)
    return _enlarge((clear * (1 - foxing)).astype(np.float32), shape)
