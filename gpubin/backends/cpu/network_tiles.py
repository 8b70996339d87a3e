"""Cuts a page into tiles of about equal work, for the threads that run a network on some of its squares."""

import itertools

import numpy as np

from gpubin.backends.networks.inputs import ALIGNMENT
from gpubin.backends.networks.tiles import cuts

# Pixels. The cache repays the overlap of such strips. They do not depend on the threads, as they move the last bits.
WIDEST_TILE = 1536
_LEAST_WORK = 1024  # squares, for a thread to be worth its start
_LEAST_ROWS = 6  # of squares: a cut costs about 8
_REACH = 4  # squares around a wanted one, in which the costly layers run too


def tiles_of(squares: np.ndarray, threads: int) -> list[tuple[slice, slice]]:
    """Rows and columns that cover the page. Its strips are laid end to end, and dealt out evenly."""
    height, strips = len(squares), cuts(squares.shape[1] * ALIGNMENT, WIDEST_TILE)
    starts = [strip.start // ALIGNMENT for strip in strips]
    done = np.cumsum(np.add.reduceat(grown(squares, _REACH), starts, axis=1, dtype=np.int32).T)
    shares = max(min(threads, int(done[-1]) // _LEAST_WORK), 1)
    ends = np.searchsorted(done, done[-1] * np.arange(1, shares) / shares).tolist()
    inside = (end for end in ends if _LEAST_ROWS <= end % height <= height - _LEAST_ROWS)
    tiles = []
    for start, stop in itertools.pairwise(sorted({*inside, *range(0, len(done) + 1, height)})):
        strip, top = divmod(start, height)
        tiles.append((slice(top * ALIGNMENT, (top + stop - start) * ALIGNMENT), strips[strip]))
    return tiles


def grown(flags: np.ndarray, reach: int) -> np.ndarray:
    wider = flags.copy()
    for turned in (wider, wider.T):
        before = turned.copy(order="K")
        for shift in range(1, reach + 1):
            turned[shift:] |= before[:-shift]
            turned[:-shift] |= before[shift:]
    return wider
