"""The portable backend: each primitive's definition, in the array API, a page at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpubin.backends.batch import Array, Batch, Namespace, join
from gpubin.backends.forest import Forest
from gpubin.backends.portable import clusters, filters, learned, neighbourhood, shapes
from gpubin.backends.portable.arrays import binary, count_values, look_up, look_up_pairs, strips
from gpubin.backends.portable.cells import CellsInArrayCode
from gpubin.backends.portable.components import kept_ink
from gpubin.backends.portable.confusion import confusion
from gpubin.backends.portable.formulas import formula_strips
from gpubin.backends.portable.inpaint import inpaint
from gpubin.backends.portable.moments import Strip, is_ink, moment_strips
from gpubin.backends.portable.pseudo_weights import pseudo_weights
from gpubin.backends.portable.running_sums import under_running_mean
from gpubin.backends.primitives import Features, Windows
from gpubin.backends.rules import Formula, MomentRule
from gpubin.backends.transfer import to_numpy


class PortablePrimitives(CellsInArrayCode):
    name = "portable"

    def __init__(self, xp: Namespace = np, device: Any = "cpu") -> None:
        self.xp, self.device = xp, device

    def download(self, array: Array) -> np.ndarray:
        return to_numpy(array)

    def to_grey(self, colour: Batch, negative: Array) -> Batch:
        xp, white = self.xp, colour.white

        def grey(rows: Array, flip: Array) -> Array:
            samples = xp.unstack(xp.astype(xp.reshape(rows, (-1, colour.channels)), xp.int64), axis=1)
            colours = [sample ^ flip for sample in samples[: 1 if colour.channels < 3 else 3]]
            if len(samples) > len(colours):
                alpha = samples[-1]
                colours = [(c * alpha + white * (white - alpha) + white // 2) // white for c in colours]
            if len(colours) == 3:
                colours = [(colours[0] * 19595 + colours[1] * 38470 + colours[2] * 7471 + 0x8000) >> 16]
            return xp.astype(colours[0], rows.dtype)

        flips = xp.astype(negative, xp.int64) * white
        parts = [grey(page[a:b, ...], flips[i]) for i, page in enumerate(colour) for a, b in strips(page)]
        return colour.like(join(parts))

    def histogram(self, pages: Batch) -> Array:
        bins = pages.white + 1
        return self.xp.stack([sum(count_values(p[a:b, :], bins) for a, b in strips(p)) for p in pages])

    def look_up(self, pages: Batch, tables: Array) -> Batch:
        xp = self.xp
        wide = xp.astype(tables, xp.int32)  # torch cannot index uint16
        parts = [xp.astype(look_up(wide[i, :], page), tables.dtype) for i, page in enumerate(pages)]
        return pages.like(join(parts))

    def integral_image(self, pages: Batch, power: int) -> Batch:
        xp = self.xp
        powers = pages.like(xp.astype(pages.data, xp.int64) ** power)
        return pages.like(join([xp.cumulative_sum(xp.cumulative_sum(p, axis=0), axis=1) for p in powers]))

    def _sizes(self, pages: Batch, windows: Windows) -> list[int]:
        return [windows] * len(pages) if isinstance(windows, int) else self.download(windows).tolist()

    def _strips(self, pages: Batch, windows: Windows) -> Iterator[Iterator[Strip]]:
        return map(moment_strips, pages, self._sizes(pages, windows))

    def window_moments(self, pages: Batch, windows: Windows) -> tuple[Batch, Batch]:
        parts = [(strip.mean, strip.variance) for page in self._strips(pages, windows) for strip in page]
        means, variances = zip(*parts, strict=True)
        return pages.like(join(means)), pages.like(join(variances))

    def largest_variance(self, pages: Batch, windows: Windows) -> Array:
        xp, each_page = self.xp, self._strips(pages, windows)
        return xp.stack([xp.max(xp.stack([xp.max(strip.variance) for strip in page])) for page in each_page])

    def window_extremes(self, pages: Batch, window: int) -> tuple[Batch, Batch]:
        xp = self.xp
        # torch cannot compare uint16.
        values = pages if pages.white == 255 else pages.like(xp.astype(pages.data, xp.int32))

        def extreme(pick: filters.Join, identity: int) -> Batch:
            picked = join([filters.reduce_windows(page, window, pick, identity) for page in values])
            return pages.like(xp.astype(picked, pages.data.dtype, copy=False))

        return extreme(xp.minimum, pages.white), extreme(xp.maximum, 0)

    def weighted_mean(self, pages: Batch, window: int, weights: np.ndarray) -> Batch:
        xp, table = self.xp, self.upload(weights)

        def mean(page: Array) -> Array:
            weight = look_up(table, page)
            weighted = filters.reduce_windows(weight * xp.astype(page, xp.float32), window, xp.add, 0)
            return weighted / filters.reduce_windows(weight, window, xp.add, 0)

        return pages.like(join([mean(page) for page in pages]))

    def blur(self, pages: Batch, taps: np.ndarray) -> Batch:
        return pages.like(join([filters.blur(page, taps) for page in pages]))

    def threshold_global(self, pages: Batch, levels: int | Array) -> Batch:
        xp, level = self.xp, self.per_page(pages, levels, self.xp.int32)
        return pages.like(join([binary(xp.astype(p, xp.int32) <= level[i]) for i, p in enumerate(pages)]))

    def threshold_moments(self, pages: Batch, windows: Windows, rule: MomentRule) -> Batch:
        rules, each_page = self.table(pages, rule.coefficients), enumerate(self._strips(pages, windows))
        parts = [binary(is_ink(strip, rule.kind, rules[i, :])) for i, page in each_page for strip in page]
        return pages.like(join(parts))

    def threshold_extremes(
        self, pages: Batch, guide: Batch, window: int, contrast: int, twice_offset: int
    ) -> Batch:
        xp = self.xp
        grey, low, high = (xp.astype(b.data, xp.int32) for b in (pages, *self.window_extremes(guide, window)))
        twice_threshold = xp.where(high - low < contrast, pages.white, low + high - twice_offset)
        return pages.like(binary(2 * grey <= twice_threshold))

    def threshold_blur(self, pages: Batch, taps: np.ndarray, offset: float) -> Batch:
        threshold = self.blur(pages, taps).data - float(np.float32(offset))
        return pages.like(binary(self.xp.astype(pages.data, self.xp.float32) <= threshold))

    def confusion(self, results: Batch, truths: Batch) -> Array:
        return self.xp.stack(list(map(confusion, results, truths)))

    def skeleton(self, pages: Batch) -> Batch:
        return Batch.of([binary(shapes.skeleton(page == 0)) for page in pages])

    def contour_distances(self, pages: Batch) -> Batch:
        return Batch.of([shapes.contour_distances(page == 0) for page in pages])

    def pseudo_weights(self, pages: Batch) -> tuple[Batch, Batch]:
        recall, precision = zip(*(pseudo_weights(page == 0) for page in pages), strict=True)
        return Batch.of(recall), Batch.of(precision)

    def filter_components(
        self, pages: Batch, seeds: Batch, area: int | Array, seed_share: float, aspect: float
    ) -> Batch:
        rules = self.xp.unstack(self.table(pages, (area, seed_share, aspect)))
        each_page = zip(pages, seeds, rules, strict=True)
        return pages.like(join([binary(kept_ink(p == 0, s == 0, rule)) for p, s, rule in each_page]))

    def look_up_pairs(self, first: Batch, second: Batch, table: np.ndarray) -> Batch:
        return first.like(look_up_pairs(self.upload(table), first.data, second.data))

    def window_formula(
        self, pages: Batch, windows: Windows, formula: Formula, partners: Batch, a: float | Array, b: float
    ) -> Batch:
        xp, parts = self.xp, list[Array]()
        rows = xp.unstack(self.table(pages, (a, b)))
        for page, size, partner, row in zip(pages, self._sizes(pages, windows), partners, rows, strict=True):
            parts += formula_strips(page, size, formula, partner, row[0], row[1])
        return pages.like(join(parts))

    def total_variance(self, pages: Batch, window: int) -> Array:
        xp, (_, variances) = self.xp, self.window_moments(pages, window)
        return xp.stack([xp.sum(xp.astype(page * 256.0 + 0.5, xp.int64)) for page in variances])

    def threshold_running_mean(self, pages: Batch, lengths: np.ndarray, factors: np.ndarray) -> Batch:
        is_ink = list(map(under_running_mean, pages, lengths.tolist(), factors.tolist()))
        return pages.like(binary(join(is_ink)))

    def edge_steepness(self, pages: Batch) -> Batch:
        return pages.like(join(list(map(neighbourhood.edge_steepness, pages))))

    def stroke_widths(self, pages: Batch, steepness: Batch, levels: Array) -> Array:
        return self.xp.stack(
            list(map(neighbourhood.stroke_widths, pages, steepness, self.xp.unstack(levels)))
        )

    def inpaint(self, pages: Batch, mask: Batch) -> Batch:
        return pages.like(join(list(map(inpaint, pages, mask))))

    def game_features(self, pages: Batch, uniform_range: int, brightest: Array) -> tuple[Batch, Batch]:
        games = [
            neighbourhood.game_features(page, uniform_range, brightest[i]) for i, page in enumerate(pages)
        ]
        payoffs, deficits = zip(*games, strict=True)
        return pages.like(join(payoffs)), pages.like(join(deficits))

    def nearest_rank(self, features: Features, ranks: Array, targets: Array) -> Array:
        xp, each_page = self.xp, zip(*features, strict=True)
        return xp.stack(list(map(clusters.nearest_rank, each_page, xp.unstack(ranks), xp.unstack(targets))))

    def assign_clusters(self, features: Features, boundaries: Array, skipped: Array) -> tuple[Batch, Array]:
        xp, each_page = self.xp, zip(*features, strict=True)
        labels, totals = zip(*map(clusters.assign_clusters, each_page, xp.unstack(boundaries)), strict=True)
        return features[0].like(join(labels)), xp.where(skipped[:, None, None] == 0, xp.stack(totals), 0)

    def forest(self, features: Array, forest: Forest, wanted: Array) -> Array:
        forest.pixels_of(features, wanted)
        return learned.forest_labels(features, forest, wanted)

    def perceptron(self, pages: Batch, weights: np.ndarray, biases: Array, output: np.ndarray) -> Batch:
        logits = [
            learned.perceptron_logits(page, weights, biases[i, :], output) for i, page in enumerate(pages)
        ]
        return pages.like(binary(join(logits) <= 0))
