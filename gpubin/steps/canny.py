"""Canny's edges as Howe's method expects them, with thresholds relative to the page. NumPy arrays only."""

import functools
import math
from typing import NamedTuple

import numpy as np

from gpubin.backends.threads import in_threads

_BAND_ROWS = 96  # few enough for the filters to work in the cache
# Anticlockwise from the east, as (row, column).
_AROUND = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))


class Ridges(NamedTuple):
    """The pixels where the gradient peaks. None lies on the page's border."""

    shape: tuple[int, ...]
    places: np.ndarray  # in the flattened page
    peaks: np.ndarray  # for each, the steepest gradient on its ridge, as a share of the page's steepest

    def edges(self, high: float) -> np.ndarray:
        """A mask of the ridges that somewhere rise over the high threshold."""
        return thinned(self.shape, self.places[self.peaks > high])


def find_ridges(page: np.ndarray, sigma: float, low: float) -> Ridges:
    """All of the detector that does not depend on the high threshold."""
    from scipy import ndimage

    radius = max(1, math.floor(sigma * math.sqrt(2 * math.log(1e4))))
    gaussian = functools.partial(ndimage.gaussian_filter, sigma=sigma, mode="nearest", radius=radius)
    height, width = page.shape
    down, across, size = (np.empty(page.shape, np.float32) for _ in range(3))
    is_ridge = np.zeros(page.shape, bool)
    margin = 2 * radius  # the reach of two filters in turn
    rows = max(_BAND_ROWS, 8 * margin)

    def find_gradient(top: int) -> None:
        first, band = max(top - margin, 0), slice(top, top + rows)
        smooth = gaussian(page[first : top + rows + margin], output=np.float32)
        down[band] = gaussian(smooth, order=(1, 0))[top - first :][:rows]
        across[band] = gaussian(smooth, order=(0, 1))[top - first :][:rows]
        np.sqrt(down[band] * down[band] + across[band] * across[band], out=size[band])

    def find_peaks(top: int) -> None:
        inside = np.s_[top : min(top + rows, height - 1), 1:-1]
        is_ridge[inside] = size[inside] > low * steepest
        places = top * width + np.flatnonzero(is_ridge[top : top + rows])
        is_ridge.put(places, _is_peak(size, places, down.take(places), across.take(places)))

    in_threads(find_gradient, range(0, height, rows))
    steepest = size.max()
    in_threads(find_peaks, range(1, height - 1, rows))
    places = np.flatnonzero(is_ridge)

    labels, count = ndimage.label(is_ridge, np.ones((3, 3)))
    ridge, peaks = labels.take(places), np.zeros(count + 1, np.float32)
    np.maximum.at(peaks, ridge, size.take(places))
    return Ridges(page.shape, places, peaks[ridge] / steepest)


def _is_peak(size: np.ndarray, places: np.ndarray, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Whether the gradient is no less than where its line crosses the ring of neighbours, both ways."""
    row_step, column_step = np.where(down < 0, -1, 1) * size.shape[1], np.where(across < 0, -1, 1)
    rise, run = np.abs(down), np.abs(across)
    side, corner = np.where(rise > run, row_step, column_step), row_step + column_step
    slant = np.minimum(rise, run) / np.maximum(rise, run)
    ahead, behind = (
        (1 - slant) * size.take(places + way * side) + slant * size.take(places + way * corner)
        for way in (1, -1)
    )
    return np.asarray(size.take(places) >= np.maximum(ahead, behind))


def thinned(shape: tuple[int, ...], places: np.ndarray) -> np.ndarray:
    """A mask of these pixels, all off the border, after one round of Guo and Hall's thinning."""
    mask = np.zeros(shape, bool)
    mask.put(places, True)
    for turn in (0, 4):  # the second half of the round is the first, upside down
        x = [mask.take(places + row * shape[1] + column) for row, column in (_AROUND * 3)[turn : turn + 9]]
        crossings = sum(~x[k] & (x[k + 1] | x[k + 2]) for k in (0, 2, 4, 6))
        pairs = np.min([sum(x[k] | x[k + 1] for k in range(first, 8, 2)) for first in (0, 1)], axis=0)
        spare = (crossings == 1) & (pairs >= 2) & (pairs <= 3) & ~((x[1] | x[2] | ~x[7]) & x[0])
        mask.put(places[spare], False)
        places = places[~spare]
    return mask
