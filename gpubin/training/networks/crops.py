"""Batches of crops, as a network sees them, from a pool of examples that is slowly renewed."""

from collections import deque
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from gpubin.algorithms.learned.networks.grey_context import contexts_of
from gpubin.backends.choice import host_primitives
from gpubin.backends.networks.inputs import CELL, GreyContext
from gpubin.training.networks.examples import Examples
from gpubin.training.networks.fields import Random, log_uniform

_POOL = 400  # about 700 MB; a network learns a much smaller pool by heart
_YOUNG_POOL = 96  # up to which it fills three times as fast
_PIXELS_AN_EXAMPLE = 600_000  # of crops; making an example then costs about a quarter of learning from it
_AHEAD = 4


class _Pooled(NamedTuple):
    context: GreyContext
    ink: np.ndarray  # uint8, from 0 to 255
    labelled: np.ndarray  # bool


class Crops:
    def __init__(self, examples: Examples, rng: Random, side: int, maker: Executor) -> None:
        """`maker` makes examples while the caller learns. Each has its own seed, so timing changes nothing."""
        self.examples, self.rng, self.side, self.maker = examples, rng, side, maker
        self.pool: deque[_Pooled] = deque(maxlen=_POOL)
        self.coming = deque(self._order() for _ in range(_AHEAD))
        self.owed = float(_AHEAD * _PIXELS_AN_EXAMPLE)

    def batch(self, count: int) -> np.ndarray:
        """(count, 5, side, side): the three inputs, the ink, and where it is labelled."""
        self.owed += count * self.side**2 * (3 if len(self.pool) < _YOUNG_POOL else 1)
        while self.owed > 0:
            self.coming.append(self._order())
            self.pool.append(self.coming.popleft().result())
            self.owed -= _PIXELS_AN_EXAMPLE
        return np.stack([self._crop() for _ in range(count)])

    def _order(self) -> Future[_Pooled]:
        def make(rng: Random) -> _Pooled:
            scan, ink, labelled = self.examples.draw(rng)
            return _Pooled(
                contexts_of([scan], host_primitives())[0], (ink * 255).astype(np.uint8), labelled > 0
            )

        return self.maker.submit(make, np.random.default_rng(self.rng.integers(2**63)))

    def _crop(self) -> np.ndarray:
        rng, side = self.rng, self.side
        context, ink, labelled = self.pool[rng.integers(len(self.pool))]
        for _ in range(6):
            starts = [
                np.clip(rng.integers(-side // 4, n - 3 * side // 4), 0, n - side) // CELL * CELL
                for n in ink.shape
            ]
            rows, columns = (slice(start, start + side) for start in starts)
            # Clean paper teaches little, so most of it is drawn again.
            is_busy = ink[rows, columns].any() or np.ptp(context.grey[rows, columns]) > 50
            if labelled[rows, columns].any() and (is_busy or rng.random() < 0.35):
                break
        misjudged = np.float32(log_uniform(rng, 0.8, 1.25))  # the page's contrast is only an estimate
        context = context._replace(gain=context.gain * misjudged, peak=context.peak * misjudged)
        [inputs] = context.inputs(rows, columns)
        crop = np.concatenate(
            [inputs, ink[None, rows, columns] / np.float32(255), labelled[None, rows, columns]]
        )
        if rng.random() < 0.5:
            crop = np.rot90(crop[:, :, :: rng.choice([1, -1])], int(rng.integers(4)), axes=(1, 2))
        return np.asarray(crop, np.float32)
