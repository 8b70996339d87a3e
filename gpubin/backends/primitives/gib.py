"""GiB's stroke widths, inpainting, game features and K-means. Pages are 8-bit."""

from abc import abstractmethod
from typing import TypeAlias

from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives.base import Backend

# Three 8-bit values per pixel.
Features: TypeAlias = tuple[Batch, Batch, Batch]


class GibPrimitives(Backend):
    @abstractmethod
    def edge_steepness(self, pages: Batch) -> Batch:
        """The size of Sobel's derivative along the rows, in grey levels."""

    @abstractmethod
    def stroke_widths(self, pages: Batch, steepness: Batch, levels: Array) -> Array:
        """A 256-bin histogram of the distances along rows from a darkening edge to a brightening one.

        An edge is a peak of steepness above its page's level.
        """

    @abstractmethod
    def inpaint(self, pages: Batch, mask: Batch) -> Batch:
        """Fills the mask's ink from the rest: the darkest of four raster passes, one from each corner."""

    @abstractmethod
    def game_features(self, pages: Batch, uniform_range: int, brightest: Array) -> tuple[Batch, Batch]:
        """The payoff and the deficit, as kernels/gib/game_features.h defines them."""

    @abstractmethod
    def kmeans_nearest_rank(self, features: Features, ranks: Array, targets: Array) -> Array:
        """For each page, the least `rank_key` of kernels/gib/kmeans.h. `ranks` is int64, (pages, 3, 256)."""

    @abstractmethod
    def kmeans_assign(self, features: Features, boundaries: Array, skipped: Array) -> tuple[Batch, Array]:
        """Labels by the (pages, 2, 4) `Boundaries` of kernels/gib/kmeans.h; and for each page and cluster, its
        int64 size and feature sums. Pages flagged in the uint8 `skipped` get zero sums and arbitrary labels.
        """
