"""What happens to pages. Each step takes and returns float32 grey, from 0 to 255."""

import io

import numpy as np
from PIL import Image

from gpubin.training.networks.fields import Random, Shape, blurred, field, log_uniform, patches, resized


def bare_paper(rng: Random, shape: Shape) -> np.ndarray:
    level = np.float32(rng.uniform(110, 255))
    if rng.random() < 0.2:
        return np.full(shape, max(level, 235), np.float32)
    grain = field(
        rng, shape, log_uniform(rng, 1.2, 14), 2, stretch=1 if rng.random() < 0.75 else rng.uniform(3, 30)
    )
    return np.asarray(
        level * (1 + log_uniform(rng, 0.004, 0.05) * grain + rng.uniform(0, 0.03) * field(rng, shape, 90, 3))
    )


def with_bleed_through(rng: Random, page: np.ndarray, verso: np.ndarray, strength: float) -> np.ndarray:
    """`verso` is the other side's ink, from 0 to 1. It shows mirrored, blurred and unevenly."""
    seen = blurred(verso[:, ::-1], log_uniform(rng, 0.8, 3.2))
    seen = seen / max(float(np.quantile(seen[::5, ::5], 0.995)), 0.3)
    uneven = 1 - rng.uniform(0, 0.8) * patches(rng, page.shape, log_uniform(rng, 10, 300), 0.5)
    mottled = 1 + rng.uniform(0, 0.25) * field(rng, page.shape, log_uniform(rng, 2, 8))
    return np.asarray(page * (1 - strength * np.clip(np.minimum(seen, 1) * uneven * mottled, 0, 1.2)))


def with_stains(rng: Random, page: np.ndarray) -> np.ndarray:
    """Damp with a tide line, blots, or foxing."""
    scale = log_uniform(rng, 14, 500)
    wet = (
        field(rng, page.shape, scale, 4) - (rng.uniform(0.2, 1.5) if scale > 70 else rng.uniform(1.5, 2.4))
    ) * scale
    edge = log_uniform(rng, 4, 90)
    inside = np.clip(wet / edge, 0, 1)
    tide = np.maximum(1 - np.abs(wet / (2 * edge + 6) - 1), 0) * (rng.uniform(0, 0.2) if scale > 70 else 0)
    return np.asarray(page * (1 - rng.uniform(0.06, 0.42) * inside) * (1 - tide))


def with_shadow(rng: Random, page: np.ndarray) -> np.ndarray:
    depth = rng.uniform(0.15, 0.65)
    return np.asarray(
        page * (1 - depth * patches(rng, page.shape, rng.uniform(300, 1200), log_uniform(rng, 0.3, 15)))
    )


def with_highlighter(rng: Random, page: np.ndarray) -> np.ndarray:
    tint = np.ones_like(page)
    for _ in range(rng.integers(1, 8)):
        top, left = (rng.integers(side) for side in page.shape)
        tint[top : top + rng.integers(20, 80), left : left + rng.integers(80, 700)] = rng.uniform(0.6, 0.93)
    return np.asarray(page * tint)


def with_creases(rng: Random, page: np.ndarray) -> np.ndarray:
    """Folds and wrinkles: a wandering valley, shaded on one side and lit on the other."""
    rows, columns = (np.arange(side, dtype=np.float32) - rng.uniform(0, side) for side in page.shape)
    angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)]) + rng.normal(0, 0.03)
    across = rows[:, None] * float(np.cos(angle)) + columns * float(np.sin(angle))
    across = (across + field(rng, page.shape, 120, 4) * log_uniform(rng, 0.5, 12)) / log_uniform(rng, 1.5, 8)
    relief = np.where(across > 0, -np.exp(-np.abs(across) / 3), 0.3 * np.exp(-np.abs(across)))
    depth = rng.uniform(0.08, 0.35) * patches(rng, page.shape, log_uniform(rng, 20, 200), 0.4)
    return np.asarray(page * (1 + depth * blurred(relief, 0.8)), np.float32)


def with_book_edge(rng: Random, page: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the left: a surround, the edges of other leaves, and a shadow. Also returns where the page is left."""
    height, width = page.shape
    bend = (
        field(rng, (height, 1), 400, 4) * rng.uniform(0, 5)
        + np.linspace(0, rng.normal(0, 14), height, dtype=np.float32)[:, None]
    )
    inward = np.arange(width, dtype=np.float32) - bend - np.float32(log_uniform(rng, 3, 0.35 * width + 9))
    if rng.random() < 0.4:  # torn
        inward = inward + field(rng, page.shape, log_uniform(rng, 15, 120), 4) * log_uniform(rng, 1, 14)
    paper = float(np.quantile(page[::9, ::9], 0.7))

    shadow = 1 - rng.uniform(0, 0.75) * np.exp(-np.maximum(inward, 0) / np.float32(log_uniform(rng, 1.5, 70)))
    surround = rng.uniform(0, 0.45) * paper if rng.random() < 0.75 else rng.uniform(0.5, 1.25) * paper
    beyond = surround + log_uniform(rng, 0.5, 9) * field(rng, page.shape, log_uniform(rng, 1.5, 40), 2)
    if rng.random() < 0.7:
        streaks = field(rng, (width, height), log_uniform(rng, 1.5, 9), 2, stretch=rng.uniform(15, 120)).T
        streaks = np.take_along_axis(streaks, (inward - inward.min()).astype(int) % width, axis=1)
        leaves = paper * rng.uniform(0.45, 1) * np.clip(1 + rng.uniform(0.08, 0.4) * streaks, 0.15, 1.2)
        beyond = np.where(inward > -log_uniform(rng, 5, 160), leaves, beyond)
    on_page = np.clip(inward / np.float32(rng.uniform(1, 5)) + 0.5, 0, 1)
    return (page * shadow * on_page + beyond * (1 - on_page)).astype(np.float32), on_page > 0.5


def scanned(rng: Random, page: np.ndarray) -> np.ndarray:
    """Exposure, noise and compression. Returns uint8."""
    if rng.random() < 0.6:
        black, white = rng.uniform(-25, 90), rng.uniform(170, 285)
        page = black + (white - black) * (np.clip(page, 0, 255) / 255) ** np.float32(
            log_uniform(rng, 0.7, 1.5)
        )
    if rng.random() < 0.45:
        coarseness = rng.choice([1, 1, 1.5, 2.5])
        noise = rng.standard_normal([int(side / coarseness) for side in page.shape], np.float32)
        page = page + log_uniform(rng, 1, 13) * resized(noise, page.shape)
    grey = np.clip(page + 0.5, 0, 255).astype(np.uint8)
    if rng.random() < 0.3:
        stored = io.BytesIO()
        Image.fromarray(grey).save(stored, "JPEG", quality=int(rng.integers(20, 90)))
        grey = np.asarray(Image.open(stored))
    return np.asarray(grey)
