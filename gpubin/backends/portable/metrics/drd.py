"""Confusion counts and DRD's sums for one page."""

import itertools

from gpubin.backends.batch import Array, namespace
from gpubin.backends.portable.arrays import padded
from gpubin.backends.rules import DRD_SQUARED_DISTANCES


def confusion_and_drd(result: Array, truth: Array) -> Array:
    """One row of rules.Tally."""
    xp, (height, width) = namespace(truth), truth.shape

    def count(mask: Array) -> Array:
        return xp.astype(xp.count_nonzero(mask), xp.int64)

    found, wanted = result == 0, truth == 0
    rows, columns = height // 8, width // 8
    blocks = xp.reshape(xp.astype(wanted[: 8 * rows, : 8 * columns], xp.int32), (rows, 8, columns, 8))
    tallies = [count(found & wanted), count(found), count(wanted), count(xp.sum(blocks, axis=(1, 3)) % 64)]

    # A wrong pixel is charged for each neighbour in the truth that is what it should have been.
    wrong, centre = found != wanted, xp.astype(wanted, xp.uint8)
    around = padded(padded(centre, 2, 2, axis=0, value=2), 2, 2, axis=1, value=2)
    for squared in DRD_SQUARED_DISTANCES:
        steps = [
            (y, x) for y, x in itertools.product(range(5), repeat=2) if (y - 2) ** 2 + (x - 2) ** 2 == squared
        ]
        tallies.append(
            sum(count(wrong & (around[y : y + height, x : x + width] == centre)) for y, x in steps)
        )

    for page in (result, truth):
        tallies += [xp.astype(xp.any(strays), xp.int64) for strays in (page > 1, (page > 0) & (page < 255))]
    return xp.stack(tallies)
