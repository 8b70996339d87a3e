"""Finds the bare paper of a page, on which the pixel network need not run."""

import math

import numpy as np

from gpubin.backends.batch import Array, Batch, Layout
from gpubin.backends.cpu.base import CpuBackend
from gpubin.backends.cpu.network_tiles import grown
from gpubin.backends.networks import Network
from gpubin.backends.networks.inputs import (
    ALIGNMENT,
    CELL,
    ColourContext,
    Context,
    MeasuredContext,
    Thumbnail,
)
from gpubin.backends.primitives.networks import NetworkPrimitives
from gpubin.backends.resampling import block_maxima

_SMALL_PAGE = 1 << 18  # pixels; there is too little to save on it
_LEAST_BARE = 0.5  # the share of a page that must be far from plain marks, to repay the finder
# The finder's logit. It is the highest whole number that lost no pixel of 700 drawn and faded pages that the finder had
# not learnt from. At -2, real pages take up to a tenth less time, and parts of the faintest words are lost.
_FOUND = -5.0
_NEAR = 2  # cells around a find, which it vouches for
# A plain mark is a quarter darker than its paper, and is kept whatever the finder says.
_PLAIN_PEAK, _PLAIN_MARK = 64, 183  # among a context's cells, and on the first of `mark_planes`
# What is half as bright as paper is never bare, nor is what may be solid or a picture.
_DARK_GROUND, _MAYBE_SHAPE = 64, 32
_PEAKS = 3  # the plane of a context's cells that has the greatest darkness within about 100 pixels


class CpuBarePaper(CpuBackend, NetworkPrimitives):
    def wanted_squares(self, context: Context, finder: Network | None) -> Array:
        """uint8: 1 for each square of the alignment's size that is not surely bare paper."""
        if finder is None or not isinstance(context, MeasuredContext) or not _may_be_bare(context):
            return np.ones([side // ALIGNMENT for side in context.shape], np.uint8)
        seen, (_, rows, columns) = self.mark_planes(context), context.cells.shape
        labels = self.network_labels(finder, [seen], Layout((seen.planes.shape[1:],)), [1], (_FOUND, _FOUND))
        darkest, _, _, _, background, _, shape_or_picture, _ = seen.planes
        is_marked = (labels.page(0) == 0) | (darkest >= _PLAIN_MARK)
        is_marked |= (background < _DARK_GROUND) | (shape_or_picture > _MAYBE_SHAPE)
        return block_maxima(grown(is_marked[:rows, :columns], _NEAR), ALIGNMENT // CELL).view(np.uint8)

    def mark_planes(self, context: MeasuredContext) -> Thumbnail:
        """What the mark finder sees."""
        planes, *sides = context.cells.shape
        out = np.empty((planes, *(side + -side % ALIGNMENT for side in sides)), np.uint8)
        self._run(
            "mark_planes", Batch.of([out[0]]), context.statistics, context.cells, float(context.paper), out
        )
        return Thumbnail(out)


def _may_be_bare(context: ColourContext) -> bool:
    is_far = context.cells[_PEAKS, ::8, ::8] < _PLAIN_PEAK
    return math.prod(context.shape) >= _SMALL_PAGE and bool(is_far.mean() > _LEAST_BARE)
