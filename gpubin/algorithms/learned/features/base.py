"""What a feature set is, and the one loop that computes it for training and for inference."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from gpubin.algorithms.learned.features.strips import strips
from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.steps.depth import eight_bit

# The plane that is 0 where a pixel is plain paper, which the trees are then not shown.
WANTED = "wanted"

Planes: TypeAlias = Iterator[tuple[str, Array]]


class Context(NamedTuple):
    """What is worked out for whole pages before any feature."""

    planes: tuple[Batch, ...]  # 8-bit
    statistics: Array  # one row per page


class FeatureSet(ABC):
    names: tuple[str, ...]
    halo: int  # no feature looks further than this many rows
    strip_pixels = 3 << 20

    @abstractmethod
    def context(self, grey: Batch, ops: Primitives) -> Context: ...

    @abstractmethod
    def planes(self, context: Context, ops: Primitives) -> Planes:
        """Each feature's name and uint8 values, for a strip. WANTED may be among them."""

    def in_strips(self, pages: Batch, ops: Primitives) -> Iterator[tuple[Array, Array]]:
        """For each run of the batch's pixels: features with a row a name, and which pixels may be ink.

        Each run's features overwrite the last's.
        """
        xp, context = ops.xp, self.context(eight_bit(pages, ops), ops)
        rows = {name: row for row, name in enumerate(self.names)}
        parts = list(strips(pages.layout, self.halo, self.strip_pixels, ops))
        sizes = [strip.core.stop - strip.core.start for strip in parts]
        memory = xp.empty(len(rows) * max(sizes), dtype=xp.uint8, device=ops.device)
        for strip, pixels in zip(parts, sizes, strict=True):
            features = xp.reshape(memory[: len(rows) * pixels], (len(rows), pixels))
            wanted = xp.ones(pixels, dtype=xp.uint8, device=ops.device)
            part = Context(tuple(map(strip.of, context.planes)), context.statistics[strip.pages, ...])
            for name, values in self.planes(part, ops):
                if name == WANTED:
                    wanted = values[strip.core]
                elif name in rows:
                    features[rows[name], :] = values[strip.core]
            yield features, wanted
