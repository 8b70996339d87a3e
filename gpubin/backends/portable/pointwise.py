"""Grey conversion, histograms, look-up tables and global thresholds, in array code."""

import numpy as np

from gpubin.backends.batch import Array, Batch, join
from gpubin.backends.portable.arrays import binary, count_values, look_up, look_up_pairs, strips
from gpubin.backends.portable.base import PortableBackend
from gpubin.backends.primitives.pointwise import PointwisePrimitives
from gpubin.backends.rules import bt601


class PortablePointwise(PortableBackend, PointwisePrimitives):
    def to_grey(self, colour: Batch, negative: Array) -> Batch:
        xp, white = self.xp, colour.white

        def grey(rows: Array, flip: Array) -> Array:
            samples = xp.unstack(xp.astype(xp.reshape(rows, (-1, colour.channels)), xp.int64), axis=1)
            colours = [sample ^ flip for sample in samples[: 1 if colour.channels < 3 else 3]]
            if len(samples) > len(colours):
                alpha = samples[-1]
                colours = [(c * alpha + white * (white - alpha) + white // 2) // white for c in colours]
            if len(colours) == 3:
                colours = [bt601(*colours)]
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

    def look_up_pairs(self, first: Batch, second: Batch, table: np.ndarray) -> Batch:
        return first.like(look_up_pairs(self.upload(table), first.data, second.data))

    def threshold_global(self, pages: Batch, levels: int | Array) -> Batch:
        xp, level = self.xp, self.per_page(pages, levels, self.xp.int32)
        return pages.like(join([binary(xp.astype(p, xp.int32) <= level[i]) for i, p in enumerate(pages)]))
