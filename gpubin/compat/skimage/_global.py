"""One threshold for the whole image. Pixels are counted where they lie, and the level is chosen on the host.

Counts are float32, as in scikit-image: where two levels nearly tie, their rounding decides.
"""

import warnings
from typing import Any

import numpy as np

from gpubin import ops
from gpubin.api.inputs import LONGEST_SIDE, as_array
from gpubin.backends.batch import Array, namespace
from gpubin.backends.portable.arrays import count_values
from gpubin.backends.transfer import converter_to, to_numpy
from gpubin.compat.skimage._arrays import like, on_its_device, working_array


@on_its_device
def threshold_otsu(image: Array | None = None, nbins: int = 256, *, hist: Any = None) -> Any:
    """The level that best separates the greys up to it from those above. A flat image gives its grey.

    Integer images have a bin for each value, and others `nbins` over their own range. `hist` stands in for
    the image: counts, or a pair of counts and bin centres.

    >>> int(threshold_otsu(np.array([[200, 30, 210]], np.uint8)))
    30
    """
    if image is not None:
        array = working_array(image)
        if array.ndim > 2 and array.shape[-1] in (3, 4):
            warnings.warn(
                f"threshold_otsu is for grayscale images, but shape {tuple(array.shape)} looks like RGB: "
                "its channels are pooled. Convert it first, for instance with gpubin.ops.to_grey",
                stacklevel=2,
            )
        if 0 in array.shape:
            raise IndexError(f"image is empty: its shape is {tuple(array.shape)}")
        xp, corner = namespace(array), array[(0,) * array.ndim]
        if xp.all(array == corner):
            return like(image, xp.asarray(corner, copy=True)[()])
    counts, centres, given = _histogram(image, nbins, hist)
    if len(counts) < 2:
        raise ValueError("Otsu's method needs two bins in use: raise nbins, or pass a hist with more")
    moments = counts * centres
    dark, light = np.cumsum(counts)[:-1], _sums_above(counts)
    gap = np.cumsum(moments)[:-1] / dark - _sums_above(moments) / light
    return like(given, centres[np.argmax(dark * light * gap**2)])


@on_its_device
def threshold_isodata(
    image: Array | None = None, nbins: int = 256, return_all: bool = False, *, hist: Any = None
) -> Any:
    """The lowest level that lies midway between the means of the greys up to it and above it.

    `return_all` gives an array of every such level. `nbins` and `hist` are as in `threshold_otsu`.
    """
    counts, centres, given = _histogram(image, nbins, hist)
    levels = centres
    if len(centres) > 1:
        pixels, moments = np.cumsum(counts), np.cumsum(counts * centres)
        dark_mean = moments[:-1] / pixels[:-1]
        light_mean = (moments[-1] - moments[:-1]) / (pixels[-1] - pixels[:-1])
        excess = (dark_mean + light_mean) / 2 - centres[:-1]
        levels = centres[:-1][(excess >= 0) & (excess < centres[1] - centres[0])]
    if not (return_all or len(levels)):
        raise IndexError("no level lies midway between its two means: use threshold_otsu, or another nbins")
    return like(given, levels.copy() if return_all else levels[0])


def _sums_above(values: np.ndarray) -> np.ndarray:
    """For each bin but the last, the sum of those after it."""
    return np.cumsum(values[:0:-1])[::-1]


def _histogram(image: Any, nbins: Any, hist: Any) -> tuple[np.ndarray, np.ndarray, Any]:
    """Counts, bin centres, and the array whose kind the answer takes."""
    if hist is not None:
        given, centres = hist if isinstance(hist, tuple | list) else (hist, None)
        counts = to_numpy(as_array(given))
        centres = np.arange(len(counts)) if centres is None else to_numpy(as_array(centres))
        counts, centres = _trimmed(counts, centres)
    elif image is not None:
        given, (counts, centres) = image, _count(working_array(image), nbins)
    else:
        raise TypeError("image and hist are both None: pass one of them")
    return counts.astype(np.float32), centres, given


def _trimmed(counts: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    used = np.flatnonzero(counts > 0)
    span = slice(used[0], used[-1] + 1) if len(used) else slice(None)
    return counts[span], centres[span]


def _count(array: Array, nbins: Any) -> tuple[np.ndarray, np.ndarray]:
    xp = namespace(array)
    if 0 in array.shape:
        raise ValueError(f"image is empty: its shape is {tuple(array.shape)}")
    if array.dtype in (xp.uint8, xp.uint16):
        page = xp.reshape(array, (-1, array.shape[-1] if array.ndim else 1))
        if max(page.shape) <= LONGEST_SIDE:
            counts = to_numpy(ops.histogram(page))
            return _trimmed(counts, np.arange(len(counts)))
    if xp.isdtype(array.dtype, "integral"):
        values = xp.astype(array, xp.int64)
        low, high = int(xp.min(values)), int(xp.max(values))
        return to_numpy(count_values(values - low, high - low + 1)), np.arange(low, high + 1)
    counts, edges = _bin(xp.astype(array, xp.uint8) if array.dtype == xp.bool else array, nbins)
    return counts, (edges[:-1] + edges[1:]) / 2


def _bin(array: Array, nbins: Any) -> tuple[np.ndarray, np.ndarray]:
    """`numpy.histogram`, with the pixels left on their device."""
    xp = namespace(array)
    extremes = to_numpy(xp.stack([xp.min(array), xp.max(array)]))
    if not np.isfinite(extremes).all():
        raise ValueError("image holds NaN or infinity: leave those pixels out, as in image[isfinite(image)]")
    if isinstance(array, np.ndarray):
        return np.histogram(array, nbins)
    edges = np.histogram_bin_edges(extremes, nbins)
    values = xp.reshape(xp.astype(array, xp.float64), (-1,))
    bins = xp.searchsorted(converter_to(array)(edges[1:-1].astype(np.float64)), values, side="right")
    return to_numpy(count_values(bins, len(edges) - 1)), edges
