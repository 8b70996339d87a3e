"""The steps in which the pixel network of `page_unet` learns, from crops of the latest pages."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from torch.nn import functional

from gpubin.algorithms.learned.networks.layout import Layout
from gpubin.backends.networks.inputs import ALIGNMENT, CELL, ColourContext
from gpubin.training.drawing.raster import blotches, pick
from gpubin.training.networks.fields import Random
from gpubin.training.networks.learner import Learner, ink_loss
from gpubin.training.networks.page_examples import UNIT_WEIGHT, PageExample

_POOLS = 130, 260  # labelled pages, and drawn ones: about 2 GB together
_FAILURES = 150  # of each
_FAILURE_SHARES = 0.2, 0.4  # of the crops
_WRONG_SHARE = 0.06  # of a crop's ink, at which it has failed


class _Pooled(NamedTuple):
    context: ColourContext
    ink: np.ndarray
    weights: np.ndarray
    odds: np.ndarray


class _Spot(NamedTuple):
    page: _Pooled
    centre: np.ndarray
    is_drawn: bool
    is_repeat: bool = False


class PixelLessons:
    def __init__(self, learner: Learner, made_up: float, rng: Random) -> None:
        self.learner, self.made_up, self.rng = learner, made_up, rng
        self.pools: list[deque[_Pooled]] = [deque(maxlen=size) for size in _POOLS]
        self.failures: list[deque[_Spot]] = [deque(maxlen=_FAILURES) for _ in _POOLS]

    def __len__(self) -> int:
        return sum(map(len, self.pools))

    def admit(self, example: PageExample, layout: Layout, is_drawn: bool) -> None:
        context = example.measures.with_layout(layout)
        self.pools[is_drawn].append(_Pooled(context, example.ink, example.weights, example.odds))

    def step(self, count: int, side: int, rate: float) -> float:
        """Spots that fail are tried again, since the kinds of page that lose content are rare."""
        spots = [self._spot() for _ in range(count)]
        crops = [self._crop(spot, side) for spot in spots]
        planes, cells, ink, weights = (
            self.learner.tensor(np.stack(part)) for part in zip(*crops, strict=True)
        )
        logits = self.learner.quickly(planes, cells)
        for spot, share in zip(
            spots, _wrong_shares(logits > 0, ink > 127, weights >= UNIT_WEIGHT), strict=True
        ):
            if share > _WRONG_SHARE and not spot.is_repeat:
                self.failures[spot.is_drawn].append(spot._replace(is_repeat=True))
        return self.learner.learn(ink_loss(logits, ink / 255, weights / UNIT_WEIGHT), rate)

    def _spot(self) -> _Spot:
        rng = self.rng
        is_drawn = bool(rng.random() < self.made_up if all(self.pools) else self.pools[1])
        if len(self.failures[is_drawn]) > _FAILURES // 4 and rng.random() < _FAILURE_SHARES[is_drawn]:
            return self.failures[is_drawn][rng.integers(len(self.failures[is_drawn]))]
        page = pick(rng, self.pools[is_drawn])
        block = min(int(np.searchsorted(page.odds, rng.random())), len(page.odds) - 1)
        return _Spot(
            page, (np.array(divmod(block, page.ink.shape[1] // ALIGNMENT)) + 0.5) * ALIGNMENT, is_drawn
        )

    def _crop(self, spot: _Spot, side: int) -> tuple[np.ndarray, ...]:
        context, ink, weights, _ = spot.page
        starts = spot.centre + self.rng.integers(-side // 3, side // 3, 2) - side // 2
        starts = np.clip(starts, 0, np.array(ink.shape) - side).astype(int) // CELL * CELL
        rows, columns = (slice(start, start + side) for start in starts.tolist())
        planes, cells = context.inputs(rows, columns)
        _mislead(self.rng, cells[-len(Layout._fields) :])
        return planes, cells, ink[None, rows, columns], weights[None, rows, columns]


def _wrong_shares(found: Any, truth: Any, is_known: Any) -> list[float]:
    """For each crop, beyond a pixel's slip at the edges of strokes. A loss counts twice."""
    lost, false = (
        (own & ~_grown(other) & is_known).sum((1, 2, 3)) for own, other in ((truth, found), (found, truth))
    )
    return list(((2 * lost + false) / (truth.sum((1, 2, 3)) + 0.03 * truth[0].numel())).tolist())


def _grown(mask: Any) -> Any:
    padded = functional.pad(mask, (1, 1, 1, 1))
    rows = padded[..., :-2, :] | padded[..., 1:-1, :] | padded[..., 2:, :]
    return rows[..., :-2] | rows[..., 1:-1] | rows[..., 2:]


def _mislead(rng: Random, hints: np.ndarray) -> None:
    """Sometimes spoils the layout, as a strange page would, so that it alone can never erase writing."""
    chance, kind = rng.random(), pick(rng, Layout._fields, (1, 2, 1))
    if chance < 0.1:
        hints *= rng.uniform(0.2, 0.8)
    elif chance < 0.22 and (kind != "surround" or hints[0].mean() < 0.8):
        plane, most = hints[Layout._fields.index(kind)], 1.3 if kind == "solid" else 2
        np.maximum(plane, blotches(rng, plane.shape, 15, 0.5) * rng.uniform(0.5, most), out=plane)
