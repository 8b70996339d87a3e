"""What time and the scanner do to a sheet."""

import functools

import cv2
import numpy as np

from gpubin.training.drawing.paper import aged
from gpubin.training.drawing.raster import blotches, channels, grown, luma, noise, pick, scaled, soft, streaks
from gpubin.training.drawing.sheet import Sheet, hue, neutral
from gpubin.training.networks import damage
from gpubin.training.networks.fields import Random, log_uniform

# The truth of bleed-through. It stays paper, but ranks above bare paper, so that `sensitivity` can bring it back.
_GHOST = 0.04


def add_bleed_through(rng: Random, sheet: Sheet, verso: np.ndarray, strength: float, blur: float) -> None:
    """`verso` is the other side's ink, from 0 to about 1."""
    seen = soft(np.ascontiguousarray(verso[:, ::-1]), blur)
    seen = np.minimum(seen / max(float(np.quantile(seen[::7, ::7], 0.995)), 0.3), 1)
    if rng.random() < 0.7:
        seen *= 1 - rng.uniform(0, 0.8) * blotches(rng, sheet.shape, log_uniform(rng, 10, 300), 0.5)
        seen *= np.clip(1 + rng.uniform(0, 0.25) * noise(rng, sheet.shape, log_uniform(rng, 2, 8)), 0, 1.3)
    warmth = pick(rng, (0, rng.uniform(0, 0.6)), (2, 3))  # iron gall soaks through brown
    sheet.light *= 1 - np.minimum(channels([1 - warmth, 1 + 0.3 * warmth, 1 + warmth]) * strength, 0.9) * seen
    np.maximum(sheet.ink, _GHOST * (seen > 0.4) * (1 - sheet.band), out=sheet.ink)


def add_stains(rng: Random, sheet: Sheet) -> None:
    """Damp, blots or foxing, which are brown."""
    half = np.ones([side // 2 for side in sheet.shape], np.float32)
    depth = cv2.resize(1 - damage.with_stains(rng, half).astype(np.float32), sheet.shape[::-1])
    warmth = rng.uniform(0, 0.6)
    sheet.light *= 1 - channels([1 - warmth, 1, 1 + warmth]) * depth


def add_shadow(rng: Random, sheet: Sheet) -> None:
    """Uneven light, the hard shadow of a hand or a phone, or a book's gutter."""
    height, width = sheet.shape
    if rng.random() < 0.25:
        across = np.abs(np.arange(width, dtype=np.float32) - rng.uniform(0, width))
        cover = np.exp(-across / np.float32(log_uniform(rng, 3, 90)))[None, :]
    else:
        cover = blotches(
            rng, sheet.shape, max(height, width) * rng.uniform(0.4, 1.3), log_uniform(rng, 0.3, 40)
        )
    depth = rng.uniform(0.15, 0.5 if sheet.faintest < 0.3 else 0.75)
    sheet.light *= 1 - channels(neutral(rng, depth)) * cover
    sheet.contrasts.append(sheet.faintest * (1 - depth))


def add_crease(rng: Random, sheet: Sheet) -> None:
    half = np.ones([side // 2 for side in sheet.shape], np.float32)
    sheet.light *= cv2.resize(damage.with_creases(rng, half), sheet.shape[::-1])


def _backing(rng: Random, sheet: Sheet, is_light: bool) -> np.ndarray:
    colour = pick(
        rng,
        (
            aged(rng, rng.uniform(0, 0.2), 0),
            aged(rng, rng.uniform(0.2, 0.7), 0),
            1 - channels(hue(rng, rng.uniform(0.2, 0.7), rng.uniform(0.15, 0.7))),
            aged(rng, rng.uniform(0.8, 1.05), rng.uniform(0, 0.12)),
        ),
        (1, 0.5, 0.5, 9) if is_light else (5, 1.5, 1.5, 2),
    )
    texture = log_uniform(rng, 0.001, 0.03) * noise(rng, sheet.shape, log_uniform(rng, 1.5, 60))
    return np.asarray(colour + texture)


def _lay_over(sheet: Sheet, where: tuple[slice, ...], off_sheet: np.ndarray, beyond: np.ndarray) -> None:
    light = sheet.light[:, *where]
    light += (beyond - light) * off_sheet
    for layer in (sheet.ink, sheet.band, sheet.picture):
        layer[where] *= 1 - off_sheet
    for layer in (sheet.surround, sheet.known):
        np.maximum(layer[where], off_sheet, out=layer[where])


def framed(rng: Random, sheet: Sheet) -> Sheet:
    """On a scanner's bed or a table, which shows on some sides, perhaps beyond the edges of other leaves."""
    chance = pick(rng, (0.4, 1))
    margins = [int(log_uniform(rng, 4, 0.3 * max(sheet.shape))) * (rng.random() < chance) for _ in range(4)]
    top, right, bottom, left = margins
    padding = [(top, bottom), (left, right)]
    sheet = sheet.transformed(lambda layer: np.pad(layer, [(0, 0)] * (layer.ndim - 2) + padding, "symmetric"))
    paper = channels(np.quantile(sheet.light[:, ::15, ::15], 0.7, axis=(1, 2)))
    backing, skew = _backing(rng, sheet, is_light=float(paper.mean()) < 0.45), rng.normal(0, 0.012)
    for turns, margin in enumerate(margins):
        if margin:
            side = sheet.transformed(functools.partial(np.rot90, k=turns, axes=(-2, -1)))
            _cut_top(rng, side, margin, np.rot90(backing, turns, (1, 2)), paper, skew)
    return sheet


def bordered(rng: Random, scan: np.ndarray, sheet: Sheet) -> tuple[np.ndarray, Sheet]:
    """With flat dark margins, as a program pads a scan or a scanner fills beyond its sensor."""
    widths = [int(log_uniform(rng, 4, 120)) * (rng.random() < 0.35) for _ in range(4)]
    widths[rng.integers(4)] = int(log_uniform(rng, 4, 120))
    padding = [widths[:2], widths[2:]]
    outside = np.pad(np.zeros(sheet.shape, np.float32), padding, constant_values=1)
    sheet = sheet.transformed(lambda layer: np.pad(layer, [[0, 0]] * (layer.ndim - 2) + padding))
    sheet.surround, sheet.known = np.maximum(sheet.surround, outside), np.maximum(sheet.known, outside)
    return np.pad(scan, padding + [[0, 0]] * (scan.ndim - 2), constant_values=rng.integers(100)), sheet


def _cut_top(
    rng: Random, sheet: Sheet, margin: int, backing: np.ndarray, paper: np.ndarray, skew: float
) -> None:
    rows, width = min(margin + 140, sheet.shape[0]), sheet.shape[1]
    shape, where = (rows, width), (slice(0, rows), slice(0, width))
    bend = np.arange(width, dtype=np.float32) * skew + noise(rng, (1, width), 400, 4)[0] * rng.uniform(0, 3)
    inward = np.arange(rows, dtype=np.float32)[:, None] - margin - (bend - bend.min())
    if rng.random() < 0.3:  # torn
        inward = inward - np.abs(noise(rng, shape, log_uniform(rng, 16, 120), 4)) * log_uniform(rng, 1, 14)
    if rng.random() < 0.6:
        reach = np.float32(log_uniform(rng, 1.5, 35))
        sheet.light[:, *where] *= 1 - channels(neutral(rng, rng.uniform(0, 0.75))) * np.exp(
            -np.maximum(inward, 0) / reach
        )
    beyond = backing[:, :rows]
    leaves_end = margin * rng.uniform(0.2, 1.3) * (rng.random() < 0.6)
    if rng.random() < 0.3:  # the cover
        cover = 1 - channels(hue(rng, rng.uniform(0.3, 0.9), rng.uniform(0.1, 0.6)))
        cover = cover * (1 + 0.15 * noise(rng, shape, log_uniform(rng, 2, 40)))
        beyond = np.where(inward > -leaves_end - margin * rng.uniform(0.1, 0.6), cover, beyond)
    if leaves_end:
        beyond = np.where(inward > -leaves_end, _leaves(rng, inward, paper), beyond)
    if rng.random() < 0.6:  # the sheet's own shadow
        beyond = beyond * (
            1 - rng.uniform(0.2, 0.85) * np.exp(-np.abs(inward) / np.float32(log_uniform(rng, 1, 14)))
        )
    _lay_over(sheet, where, np.clip(0.5 - inward / np.float32(rng.uniform(1, 4)), 0, 1), beyond)


def _leaves(rng: Random, inward: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """The edges of other leaves: lines that follow the sheet's, with dark gaps between some."""
    shape, width = inward.shape, log_uniform(rng, 1.2, 8)
    lines = streaks(rng, shape, width, log_uniform(rng, 40, 1500)) + 0.7 * streaks(
        rng, shape, 5 * width, 2000
    )
    lines += np.maximum(streaks(rng, shape, 1.5 * width, log_uniform(rng, 60, 1500)) - 1, 0) * rng.uniform(
        0, 6
    )
    across = inward + noise(rng, shape, log_uniform(rng, 30, 300), 2) * log_uniform(rng, 0.3, 5)
    lines = np.take_along_axis(lines, (across - across.min()).astype(int) % shape[0], axis=0)
    lines = soft(lines, 0.7) + noise(rng, shape, log_uniform(rng, 2, 12)) * rng.uniform(0, 0.6)
    warmth = rng.uniform(0, 0.5)
    depth = (lines * rng.uniform(0.06, 0.35) + rng.uniform(0, 0.7)).clip(min=-0.15)
    return np.asarray(paper * np.exp(depth * channels([warmth - 1, -1, -1 - warmth])))


def tear(rng: Random, sheet: Sheet) -> None:
    """Leaves a fragment with holes, on a backing that is mostly light."""
    squareness = pick(rng, (4, 10))
    down, across = (np.abs(np.linspace(-1, 1, side, dtype=np.float32)) ** squareness for side in sheet.shape)
    ragged = noise(rng, sheet.shape, log_uniform(rng, 30, 400), 4) * log_uniform(rng, 0.05, 0.45)
    ragged = ragged + streaks(rng, sheet.shape, 9, 30) * 0.03 + streaks(rng, sheet.shape, 40, 8) * 0.03
    off_sheet = np.clip((down[:, None] + across + ragged - rng.uniform(0.4, 0.9)) * 60 + 0.5, 0, 1)
    holes = np.clip((noise(rng, sheet.shape, log_uniform(rng, 10, 70)) - rng.uniform(1.6, 3)) * 10, 0, 1)
    off_sheet = soft(np.maximum(off_sheet, holes), 0.8)
    rim = soft(grown(off_sheet, 3), log_uniform(rng, 1, 4))
    sheet.light *= 1 - rng.uniform(0, 0.4) * rim
    _lay_over(sheet, (slice(None), slice(None)), off_sheet, _backing(rng, sheet, is_light=True))


def scanned(rng: Random, sheet: Sheet, blur: float, coarseness: float, is_grey: bool) -> np.ndarray:
    """uint8 (height, width[, 3]). A `coarseness` over 1 scans at a lower resolution, and enlarges again."""
    light = luma(sheet.light)[None] if is_grey else sheet.light
    if blur:
        light = soft(light, blur)
        if rng.random() < 0.15:
            light = light + rng.uniform(0.3, 1.2) * (light - soft(light, 1.5))
    if coarseness > 1:
        light = scaled(light, [int(side / coarseness) for side in sheet.shape])
    room = sheet.faintest * float(np.quantile(light[:, ::15, ::15], 0.6))
    if rng.random() < 0.5:
        shared = noise(rng, light.shape[1:], pick(rng, (1, 1, 1.5, 2.5)))
        own = [noise(rng, light.shape[1:], 1) for _ in light] if rng.random() < 0.4 else None
        light = light + (shared if own is None else np.stack(own)) * min(
            log_uniform(rng, 0.005, 0.08), room / 5
        )
    levels = np.linspace(0, 1, 256)
    if rng.random() < 0.5:
        black, white = rng.uniform(-0.1, 0.25), 1 + min(0.12, sheet.faintest / 4) - 0.45 * rng.random() ** 2
        levels = black + (white - black) * levels ** log_uniform(rng, 0.75, 1.45)
    table = np.clip(levels * 255 + 0.5, 0, 255).astype(np.uint8)
    scan = cv2.merge(
        [cv2.LUT(cv2.convertScaleAbs(np.maximum(plane, 0), alpha=255), table) for plane in light]
    )
    if rng.random() < 0.4:
        quality = int(rng.integers(60 if room < 0.15 else 25, 95))
        stored = cv2.imencode(
            ".jpg", scan if is_grey else scan[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, quality]
        )[1]
        scan = cv2.imdecode(stored, cv2.IMREAD_GRAYSCALE if is_grey else cv2.IMREAD_COLOR_RGB)
    return np.asarray(
        cv2.resize(scan, sheet.shape[::-1], interpolation=cv2.INTER_CUBIC) if coarseness > 1 else scan
    )
