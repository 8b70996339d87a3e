"""The formulas of rules.Formula on one page. Mirrors kernels/thresholds/formulas.h."""

from collections.abc import Iterator

from gpubin.backends.batch import Array, namespace
from gpubin.backends.portable.arrays import binary, strips
from gpubin.backends.portable.windows.moments import moments_of, window_sums
from gpubin.backends.rules import Formula


def formula_strips(
    page: Array, window: int, formula: Formula, partners: Array, a: Array, b: Array
) -> Iterator[Array]:
    xp, (height, width) = namespace(page), page.shape
    reach = min(window // 2, height - 1), min(window // 2, width - 1)
    counted = xp.astype(partners != 0, xp.uint8) if formula.is_masked else xp.ones_like(page)
    kept = page * counted
    all_sums = (window_sums(values, power, *reach) for values, power in ((counted, 1), (kept, 1), (kept, 2)))

    for (top, bottom), count, sums, squares in zip(strips(page), *all_sums, strict=True):
        members, grey, partner = (
            xp.astype(values, xp.float32) for values in (count, page[top:bottom, :], partners[top:bottom, :])
        )
        m, variance = moments_of(sums, squares, count, xp.ones_like(members) / xp.clip(members, min=1.0))
        above = grey - m
        if formula is Formula.SINGH:
            deviation = xp.maximum(above, b * above)
            yield binary((above + a * m) * (255.0 - deviation) <= a * m * deviation)
        elif formula is Formula.WAN:
            level = (m + partner) * 0.5
            excess, slope = grey - a * level, b * level
            yield binary(excess * xp.abs(excess) <= slope * xp.abs(slope) * variance)
        elif formula is Formula.WIENER:
            gain = xp.clip(variance - a, min=0.0) / xp.clip(variance, min=1e-9)
            yield xp.astype(m + gain * above, xp.uint8)
        elif formula is Formula.SU:
            yield binary((members >= a) & (above * xp.abs(above) <= b * variance))
        else:
            yield xp.astype(xp.where(partner != 0, grey, xp.where(members > 0, m, a)), xp.uint8)
