"""Makes whole pages while the two networks of `page_unet` learn from them."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Executor, Future

import numpy as np

from gpubin.training.drawing.materials import Materials
from gpubin.training.drawing.whole_pages import drawn_page, labelled_page
from gpubin.training.networks.fields import Random
from gpubin.training.networks.layout_lessons import LayoutLessons
from gpubin.training.networks.learner import Learner
from gpubin.training.networks.page_examples import PageExample, page_example
from gpubin.training.networks.pixel_lessons import PixelLessons

_STEPS_PER_PAGE = 3.0
_YOUNG_STEPS_PER_PAGE, _YOUNG_POOL = 1.5, 120  # a small pool would be learnt by heart
_AHEAD = 4
_CROPS, _LARGE_CROPS = (16, 128), (6, 208)  # how many, and their side
_LAYOUT_EVERY = 3  # steps


class PageLessons:
    def __init__(
        self, learners: Sequence[Learner], materials: Materials, made_up: float, rng: Random, maker: Executor
    ) -> None:
        """`maker` makes pages while the caller learns. Each has its own seed, so timing changes nothing."""
        self.layout, self.pixels = LayoutLessons(learners[0], rng), PixelLessons(learners[1], made_up, rng)
        self.materials, self.made_up, self.rng, self.maker = materials, made_up, rng, maker
        self.coming = deque(self._order() for _ in range(_AHEAD))
        self.owed, self.steps = float(_AHEAD), 0

    def step(self, rate: float) -> float:
        """Returns the loss on the pixels."""
        self.owed += 1 / (_YOUNG_STEPS_PER_PAGE if len(self.pixels) < _YOUNG_POOL else _STEPS_PER_PAGE)
        while self.owed > 0:
            self.coming.append(self._order())
            example, is_drawn = self.coming.popleft().result()
            self.pixels.admit(example, self.layout.admit(example), is_drawn)
            self.owed -= 1
        is_layout_step, self.steps = self.steps % _LAYOUT_EVERY == 0, self.steps + 1
        if is_layout_step:
            self.layout.step(0.7 * rate)
        return self.pixels.step(*(_LARGE_CROPS if is_layout_step else _CROPS), rate)

    def _order(self) -> Future[tuple[PageExample, bool]]:
        def make(rng: Random) -> tuple[PageExample, bool]:
            is_drawn = rng.random() < self.made_up**0.6  # more pages than crops, as drawn ones vary more
            page = (drawn_page if is_drawn else labelled_page)(rng, self.materials)
            return page_example(rng, page, is_exact=is_drawn), is_drawn

        return self.maker.submit(make, np.random.default_rng(self.rng.integers(2**63)))
