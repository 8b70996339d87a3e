"""Connected components, in array code. Mirrors kernels/components/components.h."""

from gpubin.backends.batch import Array, Batch, join, namespace
from gpubin.backends.portable import ndimage
from gpubin.backends.portable.arrays import binary, count_values, look_up, padded
from gpubin.backends.portable.base import PortableBackend
from gpubin.backends.primitives.components import ComponentPrimitives


class PortableComponents(PortableBackend, ComponentPrimitives):
    def filter_components(
        self, pages: Batch, seeds: Batch, area: int | Array, seed_share: float, aspect: float
    ) -> Batch:
        rules = self.xp.unstack(self.table(pages, (area, seed_share, aspect)))
        each_page = zip(pages, seeds, rules, strict=True)
        return pages.like(join([binary(kept_ink(p == 0, s == 0, rule)) for p, s, rule in each_page]))


def kept_ink(ink: Array, seeds: Array, rule: Array) -> Array:
    xp, labels = namespace(ink), ndimage.label(ink)
    count = int(xp.max(labels))
    if count == 0:
        return ink
    owners = xp.astype(labels[ink], xp.int64) - 1
    pixels = count_values(owners, count)
    ends = xp.cumulative_sum(pixels)

    def extent(coordinates: Array) -> Array:
        ordered = xp.sort(owners << 32 | coordinates)
        return xp.astype(xp.take(ordered, ends - 1) - xp.take(ordered, ends - pixels) + 1, xp.float32)

    height, width = map(extent, xp.nonzero(ink))
    area, seeded = (xp.astype(n, xp.float32) for n in (pixels, count_values(owners[seeds[ink]], count)))
    is_stout = xp.minimum(height, width) > rule[2] * xp.maximum(height, width)
    return look_up(padded((area >= rule[0]) & (seeded > rule[1] * area) & is_stout, 1, 0, axis=0), labels)
