"""The marks that a scan has and its result lacks, and what can be measured of each."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpubin.reviewing.regions import Regions
from gpubin.reviewing.sheet import CELL, SAMPLE, Mask, Sheet, enlarged, highest, quantile, stroke_width

Values = NDArray[Any]

LINE_LENGTH = 48
_LEAST_INK = 0.001  # of the page; less is specks, and says nothing about the writing
_LEAST_CONTRAST, _LEAST_PEAK = 20, 36  # of 255


class Ink(NamedTuple):
    """What is typical of the marks that the result kept."""

    peak: float
    steepness: float
    stroke_width: float

    @property
    def sharpness(self) -> float:
        return self.steepness / self.peak


class Marks:
    """Connected marks, given as the flat index of each pixel and its mark's label."""

    def __init__(self, sheet: Sheet, at: Values, labels: Values) -> None:
        self._sheet, self.at, self.labels, self.area = sheet, at, labels, np.bincount(labels)
        self.rows, self.columns = np.divmod(at.astype(np.int32), sheet.peak.shape[1])
        self.cells = self.rows // CELL * sheet.tone.shape[1] + self.columns // CELL
        self.peak = self.mean(sheet.peak.ravel()[at])
        self.pixel_steepness = sheet.steepness.ravel()[at].astype(np.float64)
        # Weighted by itself, so that the flat middle of a thick stroke does not count.
        self.steepness = self.mean(self.pixel_steepness**2) / np.maximum(self.mean(self.pixel_steepness), 1)

    def mean(self, per_pixel: Values) -> Values:
        return np.asarray(np.bincount(self.labels, per_pixel) / self.area)

    def only(self, wanted: Mask) -> "Marks":
        pixels = np.flatnonzero(wanted[self.labels])
        return Marks(self._sheet, self.at[pixels], (np.cumsum(wanted) - 1)[self.labels[pixels]])

    def in_cells(self, per_mark: Values, per_pixel: Values | int = 1) -> Values:
        """The sum over each cell of the product of the two."""
        shape = self._sheet.tone.shape
        return np.bincount(self.cells, per_mark[self.labels] * per_pixel, shape[0] * shape[1]).reshape(shape)

    def axes(self) -> tuple[Values, Values]:
        """The deviation of each mark's pixels along its short axis, and along its long one."""
        x, y = (along - self.mean(along)[self.labels] for along in (self.columns, self.rows))
        xx, yy, xy = self.mean(x * x), self.mean(y * y), self.mean(x * y)
        middle, half_gap = (
            (xx + yy) / 2 + 1 / 12,
            np.hypot((xx - yy) / 2, xy),
        )  # 1/12 is a pixel's own variance
        return np.sqrt(middle - half_gap), np.sqrt(middle + half_gap)

    def is_blue(self) -> Mask:
        red, blue = (
            1 - self.mean(channel.ravel()[self.at]) / np.maximum(self.mean(ground.ravel()[self.cells]), 1)
            for channel, ground in ((self._sheet.channels[end], self._sheet.grounds[end]) for end in (0, -1))
        )
        return np.asarray((red > 1.5 * blue) & (red > 0.1))

    def share_on_lines(self) -> Values:
        """How much of each mark lies on long upright or level lines, as a grid does."""
        contrast, width = self._sheet.contrast.ravel(), self._sheet.contrast.shape[1]
        level, is_on_line = self.peak[self.labels] / 2, np.zeros(len(self.at), bool)
        for along, across in ((1, width), (-1, width), (width, 1), (-width, 1)):
            unbroken = np.flatnonzero(~is_on_line)
            for distance in range(LINE_LENGTH, 0, -3):
                ahead = self.at[unbroken] + distance * along
                seen = contrast.take(ahead + np.array([[-across], [0], [across]]), mode="clip").max(axis=0)
                if not (unbroken := unbroken[seen > level[unbroken]]).size:
                    break
            is_on_line[unbroken] = True
        return self.mean(is_on_line)


def kept_ink(sheet: Sheet) -> Ink | None:
    is_kept = sheet.is_core[SAMPLE] & (sheet.result[SAMPLE] < 128)
    is_kept &= enlarged(highest(sheet.cover, 1) > 0)[SAMPLE]  # the inside of a solid shape has only grain
    if np.count_nonzero(is_kept) < max(30, _LEAST_INK * is_kept.size):
        return None
    steepness = sheet.steepness[SAMPLE][is_kept].astype(np.float64)
    return Ink(
        peak=max(quantile(sheet.peak[SAMPLE][is_kept], 0.5), 1),
        steepness=float(np.sum(steepness**2) / max(steepness.sum(), 1)),
        stroke_width=stroke_width(sheet.result[::8]),
    )


def missing_marks(sheet: Sheet) -> Marks:
    floor = min(max(_LEAST_CONTRAST, 2 * sheet.grain), 128)
    regions = Regions(sheet.is_core & sheet.is_clear & (sheet.contrast > floor) & (sheet.peak >= _LEAST_PEAK))
    return Marks(sheet, np.flatnonzero(regions.mask), regions.labels)
