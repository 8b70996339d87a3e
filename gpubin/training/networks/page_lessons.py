"""The steps in which the two networks of `page_unet` learn, from a pool of pages that is slowly renewed."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.nn import functional

from gpubin.algorithms.learned.networks.layout import Layout, aligned, spread_over_cells
from gpubin.backends.choice import host_primitives
from gpubin.backends.networks.inputs import ALIGNMENT, CELL, THUMBNAIL_ALIGNMENT, ColourContext, Input
from gpubin.training.drawing.materials import Materials
from gpubin.training.drawing.raster import blotches, pick
from gpubin.training.drawing.whole_pages import drawn_page, labelled_page
from gpubin.training.networks.fields import Random
from gpubin.training.networks.learner import Learner, ink_loss
from gpubin.training.networks.page_examples import UNIT_WEIGHT, PageExample, page_example

_LABELLED_POOL, _DRAWN_POOL = 130, 260  # about 2 GB together
_THUMBNAILS = 9000  # as much again
_STEPS_PER_PAGE, _YOUNG_STEPS_PER_PAGE, _YOUNG_POOL = 3.5, 1.5, 120
_AHEAD = 4
_CROPS, _LARGE_CROPS = (16, 128), (6, 208)  # how many, and their side
_LAYOUT_BATCH, _LARGEST_THUMBNAIL = 10, 224
_LAYOUT_EVERY = 4  # steps
_SEEN, _HINTS = Input.THUMBNAIL.channels, len(Layout._fields)


class _Pooled(NamedTuple):
    context: ColourContext
    ink: np.ndarray
    weights: np.ndarray
    odds: np.ndarray


class PageLessons:
    def __init__(
        self, learners: Sequence[Learner], materials: Materials, made_up: float, rng: Random, maker: Executor
    ) -> None:
        """`maker` makes pages while the caller learns. Each has its own seed, so timing changes nothing."""
        self.layout, self.pixels = learners
        self.materials, self.made_up, self.rng, self.maker = materials, made_up, rng, maker
        self.pools: list[deque[_Pooled]] = [deque(maxlen=_LABELLED_POOL), deque(maxlen=_DRAWN_POOL)]
        self.thumbnails: deque[np.ndarray] = deque(maxlen=_THUMBNAILS)
        self.coming = deque(self._order() for _ in range(_AHEAD))
        self.owed, self.steps = float(_AHEAD), 0

    def step(self, rate: float) -> float:
        """Returns the loss on the pixels."""
        is_young = sum(map(len, self.pools)) < _YOUNG_POOL
        self.owed += 1 / (_YOUNG_STEPS_PER_PAGE if is_young else _STEPS_PER_PAGE)
        while self.owed > 0:
            self.coming.append(self._order())
            self._admit(*self.coming.popleft().result())
            self.owed -= 1
        is_layout_step, self.steps = self.steps % _LAYOUT_EVERY == 0, self.steps + 1
        if is_layout_step:
            self.layout.learn(self._layout_loss(), 0.7 * rate)
        count, side = _LARGE_CROPS if is_layout_step else _CROPS
        crops = [self._crop(side) for _ in range(count)]
        planes, cells, ink, weights = (
            self.pixels.tensor(np.stack(part)) for part in zip(*crops, strict=True)
        )
        loss = ink_loss(self.pixels.quickly(planes, cells), ink / 255, weights / UNIT_WEIGHT)
        return self.pixels.learn(loss, rate)

    def _order(self) -> Future[tuple[PageExample, bool]]:
        def make(rng: Random) -> tuple[PageExample, bool]:
            is_drawn = rng.random() < self.made_up**0.6  # more pages than crops, as drawn ones vary more
            page = (drawn_page if is_drawn else labelled_page)(rng, self.materials)
            return page_example(rng, page, is_exact=is_drawn), is_drawn

        return self.maker.submit(make, np.random.default_rng(self.rng.integers(2**63)))

    def _admit(self, example: PageExample, is_drawn: bool) -> None:
        """Its layout is found before it is learnt from, so the other network meets true mistakes."""
        with torch.no_grad():
            logits = self.layout.quickly(self.layout.tensor(aligned(example.thumbnail)[None]) / 128)
        [layout] = spread_over_cells(
            [logits[0].numpy(force=True)], [example.step], [example.measures], host_primitives()
        )
        context = example.measures.with_layout(layout)
        self.pools[is_drawn].append(_Pooled(context, example.ink, example.weights, example.odds))
        self.thumbnails.append(np.concatenate([example.thumbnail, example.layout]))

    def _crop(self, side: int) -> tuple[np.ndarray, ...]:
        rng = self.rng
        pool = self.pools[int(rng.random() < self.made_up)] or max(self.pools, key=len)
        context, ink, weights, odds = pick(rng, pool)
        block = min(int(np.searchsorted(odds, rng.random())), len(odds) - 1)
        centre = (np.array(divmod(block, ink.shape[1] // ALIGNMENT)) + 0.5) * ALIGNMENT
        starts = np.clip(
            centre + rng.integers(-side // 3, side // 3, 2) - side // 2, 0, np.array(ink.shape) - side
        )
        rows, columns = (slice(start, start + side) for start in (starts.astype(int) // CELL * CELL).tolist())
        planes, cells = context.inputs(rows, columns)
        _mislead(rng, cells[-_HINTS:])
        return planes, cells, ink[None, rows, columns], weights[None, rows, columns]

    def _layout_loss(self) -> Any:
        rng = self.rng
        turned = [pick(rng, self.thumbnails) for _ in range(2 * _LAYOUT_BATCH)]
        turned = [each.transpose(0, 2, 1) if rng.random() < 0.3 else each for each in turned]
        # Those most like the first in shape, so that little of the batch is padding.
        chosen = sorted(turned, key=lambda each: np.abs(np.subtract(each.shape, turned[0].shape)).sum())[
            :_LAYOUT_BATCH
        ]
        largest = np.max([each.shape[1:] for each in chosen], axis=0)
        height, width = np.minimum(largest + -largest % THUMBNAIL_ALIGNMENT, _LARGEST_THUMBNAIL)
        batch = np.zeros((len(chosen), _SEEN + _HINTS, height, width), np.uint8)
        for place, each in zip(batch, chosen, strict=True):
            part = each[:, :: pick(rng, (1, -1)), :: pick(rng, (1, -1))][:, :height, :width]
            place[:, : part.shape[1], : part.shape[2]] = part
        seen, truth = self.layout.tensor(batch[:, :_SEEN]), self.layout.tensor(batch[:, _SEEN:]) / 255
        on_page = seen[:, -1:] > 0
        # Missing a shape or a picture loses content, and missing a surround does not.
        weights = on_page * (1 + truth * truth.new_tensor([0.5, 0, 1])[:, None, None])
        logits = self.layout.quickly(seen / 128)
        return (
            functional.binary_cross_entropy_with_logits(logits, truth, weights, reduction="sum")
            / on_page.sum()
        )


def _mislead(rng: Random, hints: np.ndarray) -> None:
    """Sometimes spoils the layout, as a strange page would, so that it alone can never erase writing."""
    chance, kind = rng.random(), pick(rng, Layout._fields, (1, 2, 1))
    if chance < 0.1:
        hints *= rng.uniform(0.2, 0.8)
    elif chance < 0.22 and (kind != "surround" or hints[0].mean() < 0.8):
        plane, most = hints[Layout._fields.index(kind)], 1.3 if kind == "solid" else 2
        np.maximum(plane, blotches(rng, plane.shape, 15, 0.5) * rng.uniform(0.5, most), out=plane)
