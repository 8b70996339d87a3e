"""GiB's stroke widths, inpainting, game features and K-means: launches kernels/gib/."""

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.cuda import tiling
from gpubin.backends.cuda.base import CudaBackend
from gpubin.backends.cuda.units import GAME_FEATURES, INPAINT, KMEANS, STROKE_WIDTHS
from gpubin.backends.primitives.gib import Features, GibPrimitives


class CudaGib(CudaBackend, GibPrimitives):
    def edge_steepness(self, pages: Batch) -> Batch:
        return self._map(
            STROKE_WIDTHS, "edge_steepness", tiling.runs(pages.layout), pages, self.xp.uint8, pages.data
        )

    def stroke_widths(self, pages: Batch, steepness: Batch, levels: Array) -> Array:
        counts, level = self._counters(len(pages), 256), self.per_page(pages, levels, self.xp.int32)
        self._launch(
            STROKE_WIDTHS,
            "stroke_widths",
            tiling.runs(pages.layout),
            pages.data,
            steepness.data,
            level,
            counts,
        )
        return counts

    def inpaint(self, pages: Batch, mask: Batch) -> Batch:
        layout, passes = pages.layout, self._empty(4 * pages.layout.pixels, self.xp.uint16)
        self._launch(INPAINT, "inpaint_passes", tiling.corners(layout), pages.data, mask.data, passes)
        return self._map(
            INPAINT, "darkest_pass", tiling.runs(layout), pages, self.xp.uint8, pages.data, passes
        )

    def game_features(self, pages: Batch, uniform_range: int, brightest: Array) -> tuple[Batch, Batch]:
        tiles, payoff = tiling.runs(pages.layout), self._empty(pages.layout.pixels, self.xp.uint8)
        arguments = (
            pages.data,
            np.int32(uniform_range),
            self.per_page(pages, brightest, self.xp.int32),
            payoff,
        )
        return pages.like(payoff), self._map(
            GAME_FEATURES, "game_features", tiles, pages, self.xp.uint8, *arguments
        )

    def kmeans_nearest_rank(self, features: Features, ranks: Array, targets: Array) -> Array:
        values, keys = [feature.data for feature in features], self.xp.full_like(targets, 2**63 - 1)
        self._launch(
            KMEANS, "kmeans_nearest_rank", tiling.runs(features[0].layout), *values, ranks, targets, keys
        )
        return keys

    def kmeans_assign(self, features: Features, boundaries: Array, skipped: Array) -> tuple[Batch, Array]:
        pages, totals = features[0], self._counters(len(features[0]), 3, 4)
        arguments = *(feature.data for feature in features), boundaries, skipped, totals
        labels = self._map(
            KMEANS, "kmeans_assign", tiling.runs(pages.layout), pages, self.xp.uint8, *arguments
        )
        return labels, totals
