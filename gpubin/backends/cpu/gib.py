"""GiB's stroke widths, inpainting, game features and K-means: calls cpu_fallback/gib/."""

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.cpu.base import CpuBackend
from gpubin.backends.primitives.gib import Features, GibPrimitives


class CpuGib(CpuBackend, GibPrimitives):
    def edge_steepness(self, pages: Batch) -> Batch:
        return self._map("edge_steepness", pages, np.uint8, pages.data)

    def stroke_widths(self, pages: Batch, steepness: Batch, levels: Array) -> Array:
        counts = np.zeros((len(pages), 256), np.int64)
        self._run("stroke_widths", pages, pages.data, steepness.data, levels.astype(np.int32), counts)
        return counts

    def inpaint(self, pages: Batch, mask: Batch) -> Batch:
        return self._map("inpaint", pages, np.uint8, pages.data, mask.data)

    def game_features(self, pages: Batch, uniform_range: int, brightest: Array) -> tuple[Batch, Batch]:
        return self._map_pair(
            "game_features", pages, np.uint8, pages.data, uniform_range, brightest.astype(np.int32)
        )

    def kmeans_nearest_rank(self, features: Features, ranks: Array, targets: Array) -> Array:
        keys = np.full(len(targets), 2**63 - 1)
        self._run(
            "kmeans_nearest_rank", features[0], *(feature.data for feature in features), ranks, targets, keys
        )
        return keys

    def kmeans_assign(self, features: Features, boundaries: Array, skipped: Array) -> tuple[Batch, Array]:
        values, totals = [feature.data for feature in features], np.zeros((len(skipped), 3, 4), np.int64)
        return self._map("kmeans_assign", features[0], np.uint8, *values, boundaries, skipped, totals), totals
