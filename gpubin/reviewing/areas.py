"""Finds solid shapes and pictures that the result lacks, and ink that the scan lacks. Boxes are in cells."""

from collections.abc import Iterator

import numpy as np

from gpubin.reviewing.findings import EXCESS, SHAPE, Box, Finding, around
from gpubin.reviewing.regions import Regions
from gpubin.reviewing.sheet import CELL, Mask, Plane, Sheet, enlarged, grey, highest, lowest, quantile

_LEAST_SHADE = 75  # of 255; what is paler is a tint
_LEAST_LOST_CELLS, _LEAST_LOST_SHARE = 25, 0.04
_SHARP_OUTLINE = 0.6  # a stain fades out
_LETTERING_SHARE, _LEAST_LETTERS = 0.02, 4  # of a reversed band
_INSET = 0.15, 0.8
_RIM, _HOLE_SIZE, _HOLE_MARGIN = 0.015, 0.05, 0.1  # of the page's short side

_BARELY_SHOWN, _BURIED_PEAK = 28, 110  # contrast, of 255
_LEAST_EXCESS_CELLS = 40
_CELLS_PER_LOST_WORD, _CELLS_PER_EXCESS_WORD = 12, 400  # a loss costs more than a false mark


def lost_shapes(sheet: Sheet) -> Iterator[Finding]:
    """Dark areas with a sharp outline that came out white.

    A tint or a dark sheet is rightly white, and so are a picture's lighter parts: they hold darker ink that
    was kept.
    """
    inside = lowest(sheet.shade >= _LEAST_SHADE, 1)
    is_blank = inside & (lowest(sheet.cover, 1) == 255)
    if np.count_nonzero(is_blank) < _LEAST_LOST_CELLS:
        return
    areas = Regions(highest(inside, 1))
    surround = _surround(sheet)
    for area in np.flatnonzero(areas.sums(is_blank) >= _LEAST_LOST_CELLS):
        box = tuple(areas.boxes[area].tolist())
        cells = around(box, 2)
        own = areas.numbers[cells] == area + 1
        pixels = tuple(slice(CELL * span.start, CELL * span.stop) for span in cells)
        greys = grey([channel[pixels] for channel in sheet.channels])
        kept = greys[(sheet.result[pixels] < 128) & enlarged(own & inside[cells])]
        lightest = 1.2 * quantile(kept, 0.5) + 10 if kept.size > 0.005 * own.sum() * CELL**2 else 255
        lost = np.count_nonzero(own & is_blank[cells] & (sheet.tone[cells] <= lightest))
        if (
            lost >= max(_LEAST_LOST_CELLS, _LEAST_LOST_SHARE * own.sum())
            and not _is_punched_hole(box, sheet.cover.shape)
            and (
                not (own & surround[cells]).any() or _is_inset(box, sheet) or _has_light_lettering(greys, own)
            )
            and _has_sharp_outline(greys, own, sheet.tone[cells], sheet.grain)
        ):
            yield Finding(SHAPE, box, float(lost / _CELLS_PER_LOST_WORD))


def _surround(sheet: Sheet) -> Mask:
    """The page's rim, and what is dark and reaches it."""
    dark = Regions(lowest(sheet.tone < 0.5 * quantile(sheet.tone, 0.9), 1))
    surround = dark.painted(dark.margins() == 0)
    rim = max(2, int(_RIM * min(surround.shape)))
    surround[:rim] = surround[-rim:] = surround[:, :rim] = surround[:, -rim:] = True
    return surround


def _is_punched_hole(box: Box, shape: tuple[int, ...]) -> bool:
    (left, top, right, bottom), (height, width) = box, shape
    margin = min(left, top, width - right, height - bottom)
    return max(right - left, bottom - top) <= _HOLE_SIZE * min(shape) and margin <= _HOLE_MARGIN * min(shape)


def _is_inset(box: Box, sheet: Sheet) -> bool:
    """Whether it is shaped like a picture that runs off the page: broad, and shorter than the page's sides."""
    (left, top, right, bottom), (height, width) = box, sheet.tone.shape
    return all(_INSET[0] < share < _INSET[1] for share in ((right - left) / width, (bottom - top) / height))


def _has_light_lettering(greys: Plane, own: Mask) -> bool:
    """Whether an even, dark band holds thin light marks, as surround and a gutter do not."""
    band = enlarged(lowest(highest(np.pad(own, 4), 3), 4)[4:-4, 4:-4])
    darkest, ground, light = (quantile(greys[band], share) for share in (0.05, 0.5, 1 - _LETTERING_SHARE))
    if light - ground < max(_LEAST_SHADE, 4 * (ground - darkest)):
        return False
    return Regions(band & (greys > (ground + light) // 2)).count >= _LEAST_LETTERS


def _has_sharp_outline(greys: Plane, own: Mask, tone: Plane, grain: int) -> bool:
    """Whether most of the way from the paper's tone to the area's is made within a few pixels."""
    outline = own & ~lowest(own, 1)
    if not outline.any():
        return False
    steps = highest(highest(greys, 1) - lowest(greys, 1), CELL)[CELL // 2 :: CELL, CELL // 2 :: CELL]
    paper = highest(tone, 2)
    whole = paper - lowest(tone, 2)
    is_sharp = (steps >= _SHARP_OUTLINE * whole + grain / 255 * paper) & (whole >= 0.25 * paper)
    return bool(np.mean(is_sharp[outline]) > 0.5)


def excess_ink(sheet: Sheet) -> Iterator[Finding]:
    """Much ink where the scan has only grain, faint show-through, a shadow, or a tint with writing on it."""
    peak = sheet.peak[CELL // 2 :: CELL, CELL // 2 :: CELL]
    paper = quantile(sheet.tone, 0.9)
    is_light = sheet.tone > 0.4 * paper
    is_bare = (peak < _BARELY_SHOWN + min(sheet.grain, _BARELY_SHOWN)) & (highest(sheet.shade, 1) < 50)
    buries_marks = (highest(sheet.cover, 1) == 0) & (highest(peak, 2) >= _BURIED_PEAK)
    is_ground = (sheet.tone > 0.55 * paper) & (sheet.tone >= grey(sheet.grounds))
    excess = ((is_bare & is_light) | (buries_marks & highest(buries_marks & is_ground, 2))) * (
        255 - sheet.cover
    )
    if excess.sum() < 255 * _LEAST_EXCESS_CELLS:
        return
    areas = Regions(highest(excess >= 32, 2))
    cells, all_ink = areas.sums(excess) / 255, areas.sums(255 - sheet.cover) / 255
    # It must be much of the ink there, since a few such cells lie along any pale stroke.
    for area in np.flatnonzero(cells >= np.maximum(_LEAST_EXCESS_CELLS, all_ink / 3)):
        yield Finding(EXCESS, tuple(areas.boxes[area].tolist()), float(cells[area] / _CELLS_PER_EXCESS_WORD))
