"""An endless supply of damaged pages: labelled ones at other scales, made-up print, and blank paper."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image

from gpubin import ops
from gpubin.backends.resampling import block_means
from gpubin.training.networks import damage
from gpubin.training.networks.fields import Random, Shape, blurred, field, log_uniform, patches, resized
from gpubin.training.networks.typesetting import typeset
from gpubin.training.pages import LabelledPage

SMALLEST_SIDE = 192
_LARGEST = (768, 1024)
_FAINTEST = 0.13  # the share of the paper's light that a second ink still takes


class Example(NamedTuple):
    scan: np.ndarray  # uint8
    ink: np.ndarray  # float32, from 0 to 1
    labelled: np.ndarray  # float32, 0 or 1


class Examples:
    def __init__(self, pages: Sequence[LabelledPage], made_up: float) -> None:
        self.pages, self.made_up = pages, made_up
        sizes = Counter(page.collection for page in pages)
        shares = np.array([sizes[page.collection] ** -0.5 for page in pages])  # evens out the collections
        self.shares = shares / shares.sum()

    def draw(self, rng: Random) -> Example:
        is_made_up = rng.random() < self.made_up
        page, ink, labelled, contrast = self._printed(rng) if is_made_up else self._real(rng)
        severity = 1.0 if is_made_up else 0.75
        if rng.random() < 0.45 * severity and ink.any():
            verso = (
                typeset(rng, page.shape) if rng.random() < 0.3 else _fitted(self._zoomed(rng)[1], page.shape)
            )
            page = damage.with_bleed_through(rng, page, verso, contrast * rng.uniform(0.12, 0.62))
        for chance, step in (
            (0.3, damage.with_stains),
            (0.2, damage.with_stains),
            (0.25, damage.with_shadow),
            (0.06, damage.with_highlighter),
            (0.15, damage.with_creases),
        ):
            if rng.random() < chance * severity:
                page = step(rng, page)
        if rng.random() < 0.35:
            for _ in range(4):
                if rng.random() < 0.5:
                    page, on_page = damage.with_book_edge(rng, page)
                    ink = ink * on_page
                page, ink, labelled = (np.rot90(part) for part in (page, ink, labelled))
        return Example(damage.scanned(rng, page), ink, labelled)

    def _zoomed(self, rng: Random) -> list[np.ndarray]:
        """A labelled page's scan, ink and mask, as float32, at a random scale."""
        page = self.pages[rng.choice(len(self.pages), p=self.shares)]
        zoom = log_uniform(rng, *((0.8, 1.25), (0.45, 2.2), (0.25, 4))[rng.choice(3, p=(0.5, 0.35, 0.15))])
        zooms = (1.0, 1.0) if rng.random() < 0.15 else (zoom, zoom * rng.uniform(0.88, 1.14))
        sides = [
            min(side, int(most / z)) for side, most, z in zip(page.scan.shape, _LARGEST, zooms, strict=True)
        ]
        # Centred on a labelled pixel, since a mask may cover little of the page.
        known = np.argwhere(page.mask) if page.mask is not None else None
        centre = rng.integers(page.scan.shape) if known is None else known[rng.integers(len(known))]
        starts = np.clip(centre - np.array(sides) // 2, 0, np.array(page.scan.shape) - sides)
        part = tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))
        shape = tuple(max(1, round(side * z)) for side, z in zip(sides, zooms, strict=True))
        scan = resized(page.scan[part].astype(np.float32), shape, Image.Resampling.BICUBIC)
        ink = resized((page.truth[part] == 0).astype(np.float32), shape)
        labelled = (
            np.ones(shape, np.float32)
            if page.mask is None
            else resized(page.mask[part].astype(np.float32), shape) > 0.99
        )
        padding = [(0, max(0, SMALLEST_SIDE - side)) for side in shape]
        sharp_ink = np.clip((ink - 0.45) * 4 + 0.5, 0, 1)
        return [
            np.pad(values, padding, "symmetric").astype(np.float32) for values in (scan, sharp_ink, labelled)
        ]

    def _real(self, rng: Random) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        page, ink, labelled = self._zoomed(rng)
        brightest = ops.window_min_max(block_means(np.clip(page, 0, 255).astype(np.uint8), 4), 15)[1]
        paper = resized(ops.window_min_max(brightest, 15)[0].astype(np.float32), page.shape)
        depth = (1 - page / (paper + 1))[ink > 0.5]
        contrast = float(np.quantile(depth, 0.6)) if depth.size else 0.0
        if rng.random() < 0.25:  # a second, paler ink, or a faded part
            fading = rng.uniform(0.25, np.clip(1 - _FAINTEST / max(contrast, _FAINTEST), 0.55, 0.8))
            page = page + (paper - page) * fading * patches(rng, page.shape, rng.uniform(150, 600), 3)
            contrast *= 0.6
        if rng.random() < 0.15:  # a pen that runs dry within a word
            page = page + (paper - page) * rng.uniform(0.2, 0.55) * patches(
                rng, page.shape, log_uniform(rng, 12, 80), 0.6
            )
            contrast *= 0.8
        if rng.random() < 0.12:
            page = blurred(page, rng.uniform(0.5, 1.1))
        return page, ink, labelled, max(contrast, 0.0)

    def _printed(self, rng: Random) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        shape = (640, 768)
        paper, labelled = damage.bare_paper(rng, shape), np.ones(shape, np.float32)
        if rng.random() < 0.15:
            return paper, np.zeros(shape, np.float32), labelled, 0.0
        cover = typeset(rng, shape)
        if rng.random() < 0.4:  # ink spreads or starves, and leaves ragged edges
            ragged = blurred(cover, 0.8) * (1 + rng.uniform(0.05, 0.25) * field(rng, shape, 2.5))
            cover = np.clip((ragged - rng.uniform(0.25, 0.42)) * 3.5 + 0.5, 0, 1) * (ragged > 0.1)
        contrast = rng.uniform(0.3, 1)
        density = contrast * (1 - rng.uniform(0, 0.4) * patches(rng, shape, log_uniform(rng, 2, 60), 0.4))
        if rng.random() < 0.3:  # a second ink, such as red, which is paler in grey
            paler = rng.uniform(max(0.25, _FAINTEST / contrast), 0.8)
            density = density * (1 - (1 - paler) * patches(rng, shape, rng.uniform(100, 400), 20))
            contrast *= paler
        seen = cover if rng.random() < 0.25 else blurred(cover, log_uniform(rng, 0.4, 1.2))
        return paper * (1 - density * seen), np.clip((cover - 0.5) * 4 + 0.5, 0, 1), labelled, contrast * 0.8


def _fitted(values: np.ndarray, shape: Shape) -> np.ndarray:
    padding = [(0, max(0, wanted - side)) for wanted, side in zip(shape, values.shape, strict=True)]
    return np.pad(values, padding, "wrap")[: shape[0], : shape[1]]
