"""The 29 features of Tarbă, Boiangiu and Voncilă, in the paper's four scenarios.

Departures: a threshold is given as the pixel less the threshold, and every feature is rounded to 8 bits. Lehmer sums
are taken over each window, since differences of integral images cancel at high powers.
"""

import numpy as np

from gpubin.algorithms.learned.features.arithmetic import byte, real
from gpubin.algorithms.learned.features.base import Context, FeatureSet, Planes
from gpubin.algorithms.learned.features.window_sums import (
    Moments,
    central_moments,
    page_of_each_pixel,
    window_moments,
)
from gpubin.backends.batch import Array, Batch, namespace
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import LARGEST_LEHMER_POWER, gaussian_taps, lehmer_weights
from gpubin.steps.histograms import brightest, darkest, grey_levels

_THRESHOLDS = ("white", "bernsen", "niblack", "sauvola", "wolf", "phansalkar", "nick", "gaussian", "midrange")
_SHAPE = ("deviation", "skewness", "kurtosis", "bimodality")
_LOCAL = (*_SHAPE, "min", "max")
_GLOBAL = tuple(f"page_{name}" for name in ("mean", *_LOCAL))
_BINS = tuple(f"page_bin_{number}" for number in range(1, 6))

SCENARIOS = {
    "scenario1": ("grey", "mean", *_THRESHOLDS),
    "scenario2": ("grey", "mean", *_LOCAL, *_GLOBAL),
    "scenario3": ("grey", "mean", *_THRESHOLDS, *_LOCAL, *_GLOBAL),
    "scenario4": ("grey", "mean", *_THRESHOLDS, *_LOCAL, *_GLOBAL, *_BINS),
}
EXTREMES = ("lehmer", "exact")

_PHANSALKAR_BOOST = (3 * np.exp(-10 * np.arange(256) / 255)).astype(np.float32)


class PaperFeatures(FeatureSet):
    strip_pixels = 1 << 19  # the integral images and their indices take 8 bytes per pixel each

    def __init__(self, scenario: str, window: int, extremes: str) -> None:
        self.names, self.halo = SCENARIOS[scenario], window // 2
        self.window, self.extremes = window, extremes

    def context(self, grey: Batch, ops: Primitives) -> Context:
        """The statistics are the page's features, and then Wolf's R²."""
        xp, counts = ops.xp, ops.histogram(grey)
        levels = grey_levels(counts)
        moments = central_moments(*(xp.sum(counts * levels**power, axis=1) for power in range(5)))
        bins = (xp.sum(counts * xp.astype(levels * 5 // 256 == k, xp.int64), axis=1) for k in range(5))
        columns = [
            moments.mean + 0.5,
            *_shape(moments),
            darkest(counts),
            brightest(counts),
            *(255 * real(pixels) / moments.count for pixels in bins),
            ops.largest_variance(grey, self.window),
        ]
        return Context((grey,), ops.table(grey, columns))

    def planes(self, context: Context, ops: Primitives) -> Planes:
        xp, [grey] = ops.xp, context.planes
        page = page_of_each_pixel(grey.layout, ops)
        of_page = dict(zip((*_GLOBAL, *_BINS, "R²"), xp.unstack(context.statistics, axis=1), strict=True))
        for name in (*_GLOBAL, *_BINS):
            yield name, xp.take(byte(of_page[name]), page)

        moments, (low, high) = window_moments(grey, page, self.window, ops), self._extremes(grey, ops)
        yield "grey", grey.data
        yield from zip(_LOCAL, map(byte, (*_shape(moments), low + 0.5, high + 0.5)), strict=True)

        m, s, midrange = moments.mean, xp.sqrt(moments.second), (low + high) / 2
        least, r = xp.take(of_page["page_min"], page), xp.take(xp.sqrt(of_page["R²"]) + 1e-6, page)
        taps = gaussian_taps(0.3 * (self.halo - 1) + 0.8, self.halo, grey.layout.longest_side)
        boost = xp.take(ops.upload(_PHANSALKAR_BOOST.copy()), xp.astype(m + 0.5, xp.int64))
        thresholds = {
            "mean": m,
            "white": m * 0.8,
            "bernsen": xp.where(high - low < 25, 127.5, midrange),
            "niblack": m - 0.2 * s,
            "sauvola": m * (1 + 0.5 * (s / 128 - 1)),
            "wolf": 0.5 * (m + least + s / r * (m - least)),
            "phansalkar": m * (1 + boost + 0.25 * (s / 128 - 1)),
            "nick": m - 0.2 * xp.sqrt(moments.second + m * m * (1 - 1 / moments.count)),
            "gaussian": ops.blur(grey, taps).data,
            "midrange": midrange,
        }
        # A tree cannot subtract one feature from another, so it is given the pixel less the threshold.
        centred = real(grey.data) + 128.5
        for name, threshold in thresholds.items():
            yield name, byte(centred - threshold)

    def _extremes(self, grey: Batch, ops: Primitives) -> list[Array]:
        if self.extremes == "exact":
            return [real(plane.data) for plane in ops.window_extremes(grey, self.window)]
        powers = (-LARGEST_LEHMER_POWER, LARGEST_LEHMER_POWER)
        return [ops.lehmer_mean(grey, self.window, lehmer_weights(power, 255)).data for power in powers]


def _shape(moments: Moments) -> tuple[Array, ...]:
    """In the order of _SHAPE, spread over 0..255. A tree minds only their order, so tails are squeezed."""
    xp = namespace(moments.mean)
    variance = xp.clip(moments.second, min=1e-6)
    deviation = xp.sqrt(variance)
    skewness = moments.third / (variance * deviation)
    kurtosis = xp.clip(moments.fourth / (variance * variance), min=1.0)
    bimodality = (skewness * skewness + 1) / kurtosis  # Sarle's coefficient
    return 2 * deviation, 128.5 + 127 * skewness / (xp.abs(skewness) + 2), 255 / kurtosis, 255 * bimodality
