"""An endless supply of whole pages: drawn ones, and labelled ones that are changed and damaged."""

from typing import NamedTuple

import cv2
import numpy as np

from gpubin.training.drawing import paper, wear
from gpubin.training.drawing.layout import Layout
from gpubin.training.drawing.lettering import any_line, paragraph, printed, uncial
from gpubin.training.drawing.materials import SMALLEST_SIDE, Materials, paper_under
from gpubin.training.drawing.raster import blotches, channels, grown, luma, noise, pick, soft, turned
from gpubin.training.drawing.sheet import (
    FAINTEST,
    Box,
    Ink,
    Sheet,
    any_ink,
    box_at,
    dark_ink,
    shape_of,
    within,
)
from gpubin.training.drawing.typescript import add_typescript
from gpubin.training.networks.fields import Random, Shape, log_uniform


class WholePage(NamedTuple):
    scan: np.ndarray  # uint8, (height, width) or (height, width, 3)
    sheet: Sheet  # its truth


def drawn_page(rng: Random, materials: Materials) -> WholePage:
    side, aspect = log_uniform(rng, 480, 1050), log_uniform(rng, 0.6, 1.6) ** 0.5
    shape = int(side * aspect), int(side / aspect)
    size = log_uniform(rng, *pick(rng, ((8, 18), (18, 55), (55, 100)), (3, 6, 1)))
    kind = pick(
        rng, ("blocks", "text", "typescript", "blank", "fragment", "negative"), (48, 14, 11, 15, 10, 2)
    )
    size = log_uniform(rng, 18, 75) if kind == "typescript" else size
    sheet = (
        _fragment(rng, materials, shape) if kind == "fragment" else _filled(rng, materials, shape, size, kind)
    )
    is_grey = rng.random() < (0.3 if sheet.faintest > 0.09 else 0.08)  # hue may be all that shows an ink
    if rng.random() < {"blank": 0.35, "text": 0.45, "typescript": 0.15, "blocks": 0.25}.get(kind, 0):
        darkest = max(sheet.contrasts, default=0.0)
        least = 0.18 if darkest > 0.4 or not darkest else 0.04  # which shows whatever is on this side
        strength = max(min(0.6 * darkest, 1.1 * sheet.faintest), least) * rng.uniform(0.25, 1)
        blur = max(0.8, size * log_uniform(rng, 0.02, 0.09))
        wear.add_bleed_through(rng, sheet, _verso(rng, materials, sheet, size), strength, blur)
    _age(rng, sheet, pick(rng, (0, 1), (1, 3)))
    if rng.random() < 0.35:
        angle = rng.normal(0, 1.2)
        sheet = sheet.transformed(lambda layer: turned(layer, angle, cv2.BORDER_REPLICATE))
    if kind == "fragment" and rng.random() < 0.75:
        wear.tear(rng, sheet)
    elif rng.random() < 0.35 and kind != "negative":
        sheet = wear.framed(rng, sheet)
    coarseness = min(pick(rng, (2, 2, 3)), size / 10) if size > 20 and rng.random() < 0.35 else 1
    blur = 0 if rng.random() < 0.2 else log_uniform(rng, 0.35, min(0.45 + size / 40, 2))
    return _finished(rng, wear.scanned(rng, sheet, blur, coarseness, is_grey), sheet)


def labelled_page(rng: Random, materials: Materials) -> WholePage:
    sheet = materials.labelled(rng, (768, 1024))
    grey = luma(sheet.light)
    under = paper_under(grey)
    depths = (1 - grey / (under + 0.01))[::2, ::2][sheet.ink[::2, ::2] > 0.5]
    contrast = max(float(np.quantile(depths, 0.6)), 0.05) if depths.size else 0.3
    paler_ink, dry_pen = (0.15, (150, 600), 3), (0.12, (12, 80), 0.6)
    for chance, scale, sharpness in (paler_ink, dry_pen):
        if rng.random() < chance and contrast > 2 * FAINTEST:
            fading = rng.uniform(0.25, min(1 - 1.3 * FAINTEST / contrast, 0.75))
            where = blotches(rng, sheet.shape, log_uniform(rng, *scale), sharpness)
            sheet.light += (np.stack([paper_under(plane) for plane in sheet.light]) - sheet.light) * (
                fading * where
            )
            contrast *= 1 - fading
    if rng.random() < 0.15:
        _recolour(rng, sheet, grey / (under + 0.01))
    if rng.random() < 0.6:
        sheet.light *= channels(np.exp(rng.normal(0, 0.07, 3)) * 0.95)
    sheet.contrasts.append(contrast)
    if rng.random() < 0.4:
        verso = _verso(rng, materials, sheet, log_uniform(rng, 25, 70))
        if rng.random() < 0.4:
            _clear_part(rng, sheet, under)
        strength, blur = contrast * rng.uniform(0.15, 0.62), log_uniform(rng, 0.7, 3)
        wear.add_bleed_through(rng, sheet, verso, strength, blur)
    if rng.random() < 0.3:
        _add_block(rng, sheet, materials)
    _age(rng, sheet, 0.7)
    if rng.random() < 0.05:
        sheet.light *= paper.aged(rng, rng.uniform(0.4, 0.9), rng.uniform(0, 0.5))
        wear.tear(rng, sheet)
    elif rng.random() < 0.4:
        sheet = wear.framed(rng, sheet)
    blur = rng.uniform(0.4, 1.1) * (rng.random() < 0.15)
    return _finished(rng, wear.scanned(rng, sheet, blur, 1, rng.random() < 0.25), sheet)


def _filled(rng: Random, materials: Materials, shape: Shape, size: float, kind: str) -> Sheet:
    sheet = Sheet.of(np.ones((3, *shape), np.float32))
    ink = any_ink(rng) if rng.random() < (0.55 if kind == "text" else 0.1) else dark_ink(rng)
    layout, margin = (
        Layout(rng, sheet, materials, size, ink),
        pick(rng, (0, 0.025, rng.uniform(0.03, 0.14)), (1, 3, 4)),
    )
    box = box_at(*(side * margin for side in shape), *(side * (1 - 2 * margin) for side in shape))
    if kind == "blocks":
        layout.divide(box, int(rng.integers(1, 4) + (size < 25)))
    elif kind == "text":
        part = box if rng.random() < 0.55 else within(rng, box, shape[0] * rng.uniform(0.15, 0.7), shape[1])
        pick(rng, (layout.text, layout.mixed_lines, layout.handwriting), (5, 2, 3))(part)
    elif kind == "typescript":
        add_typescript(rng, sheet, box, size)
    elif kind == "negative":
        layout.reversed(box_at(0, 0, *shape), size * rng.uniform(1, 3))
    elif rng.random() < 0.4:
        layout.nothing(box)
    if kind in ("blocks", "text") and rng.random() < 0.25:
        layout.annotate(box)
    if rng.random() < (0.25 if kind in ("text", "blank") else 0.03):
        paper.add_ruling(rng, sheet, size)
    is_real = materials.blank and rng.random() < (0.7 if kind == "blank" else 0.25)
    sheet.light *= materials.paper(rng, shape) if is_real else paper.plain(rng, shape, sheet.faintest)
    return sheet


def _fragment(rng: Random, materials: Materials, shape: Shape) -> Sheet:
    """Carbon ink on papyrus. It does not tint the sheet but hides it, under a grey of its own."""
    size, sheet = log_uniform(rng, 14, 150), Sheet.of(np.ones((3, *shape), np.float32))
    ink = Ink(
        np.full(3, rng.uniform(0.7, 0.98), np.float32),
        rng.uniform(0.03, 0.3),
        rng.uniform(0, 0.025),
        rng.uniform(0, 0.55),
    )
    box = within(rng, box_at(0, 0, *shape), *(side * rng.uniform(0.45, 1.15) for side in shape))
    if rng.random() < 0.25:
        density, truth = materials.handwriting(rng, shape_of(box))
        sheet.mark(rng, box, density, ink, 30, truth)
    else:
        sheet.mark(rng, box, paragraph(rng, shape_of(box), uncial(rng, size)), ink, size)
    ground = paper.fibrous(rng, shape, size)
    darkness = rng.uniform(0.3, 0.9)
    pigment = (
        float(luma(ground[:, ::9, ::9]).mean())
        * (1 - darkness)
        * channels([rng.uniform(0.95, 1.25), 1, rng.uniform(0.8, 1.05)])
    )
    sheet.light = pigment + (ground - pigment) * sheet.light
    sheet.contrasts = [darkness * 0.7]
    return sheet


def _verso(rng: Random, materials: Materials, sheet: Sheet, size: float) -> np.ndarray:
    """Often in the hand of this side, as it is in a real book."""
    own = sheet.ink * (1 - sheet.band) * (1 - sheet.picture)
    if rng.random() < 0.5 and 0.01 < own.mean() < 0.25:
        return np.asarray(np.roll(own, tuple(rng.integers(sheet.shape)), (0, 1)))
    if rng.random() < 0.5:
        return materials.handwriting(rng, sheet.shape)[0].clip(max=1.2)
    return paragraph(rng, sheet.shape, pick(rng, (printed, any_line))(rng, size))


def _clear_part(rng: Random, sheet: Sheet, under: np.ndarray) -> None:
    """Takes the writing off the top or the bottom, where bleed-through then has no ink to be compared with."""
    cut = int(sheet.shape[0] * rng.uniform(0.3, 0.7))
    rows = pick(rng, (slice(None, cut), slice(cut, None)))
    bare = sheet.light[:, grown(sheet.ink, 7) == 0]
    if bare.size:
        usual = channels(np.median(bare[:, ::7], axis=1))
        grain = 1 + rng.uniform(0.005, 0.02) * noise(rng, sheet.shape, log_uniform(rng, 1, 4))[rows]
        paper_here = usual * soft(under, 12)[rows] / (float(np.median(under)) + 0.01) * grain
        sheet.light[:, rows], sheet.ink[rows] = paper_here, 0


def _recolour(rng: Random, sheet: Sheet, transmitted: np.ndarray) -> None:
    """Gives part of the writing another hue, and leaves it as dark."""
    ink = any_ink(rng)
    where = soft(grown(sheet.ink, 3), 1) * blotches(rng, sheet.shape, rng.uniform(200, 900), 5)
    absorbed = channels(np.minimum(ink.absorbed / ink.contrast, 2)) * np.clip(1 - transmitted, 0, 1)
    sheet.light *= 1 + where * (
        np.maximum(1 - absorbed, 0.02) / np.maximum(transmitted, 0.05).clip(max=1) - 1
    )


def _add_block(rng: Random, sheet: Sheet, materials: Materials) -> None:
    """Drawn marks on a real page, so that its kind of paper does not decide what is kept."""
    layout = Layout(rng, sheet, materials, log_uniform(rng, 20, 50), dark_ink(rng))
    whole = box_at(0, 0, *sheet.shape)
    if rng.random() < 0.25:
        return layout.annotate(whole)
    boxes: list[Box] = [
        within(rng, whole, *(side * rng.uniform(0.15, 0.45) for side in sheet.shape)) for _ in range(8)
    ]
    pick(rng, (layout.shapes, layout.text, layout.note), (1, 1, 4))(
        min(boxes, key=lambda box: float(sheet.ink[box].mean()))
    )


def _age(rng: Random, sheet: Sheet, severity: float) -> None:
    for chance, step in (
        (0.25, wear.add_stains),
        (0.1, wear.add_stains),
        (0.25, wear.add_shadow),
        (0.1, wear.add_crease),
    ):
        if rng.random() < chance * severity:
            step(rng, sheet)


def _finished(rng: Random, scan: np.ndarray, sheet: Sheet) -> WholePage:
    """Perhaps cut to a strip, padded or turned. Never mirrored, since that is a sign of bleed-through."""
    if rng.random() < 0.12 and not sheet.band.any():
        if rng.random() < 0.4:
            rows = slice(0, max(SMALLEST_SIDE, sheet.shape[0] // 3))
            scan, sheet = scan[rows], sheet.transformed(lambda layer: layer[..., rows, :])
        scan, sheet = wear.bordered(rng, scan, sheet)
    if turns := pick(rng, range(4), (22, 1, 0.5, 1)):
        scan = np.ascontiguousarray(np.rot90(scan, turns))
        sheet = sheet.transformed(lambda layer: np.ascontiguousarray(np.rot90(layer, turns, (-2, -1))))
    return WholePage(scan, sheet)
