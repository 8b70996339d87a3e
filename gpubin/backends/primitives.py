"""The steps that every algorithm is built from. Each backend gives the same bits for them.

Grey pages are uint8 or uint16. Binary pages are uint8, 0 for ink and 255 for paper. Windows are odd,
and clipped at the page's edge.
"""

import contextlib
import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from array_api_compat import is_torch_array

from gpubin.backends import resampling
from gpubin.backends.batch import Array, Batch, Namespace
from gpubin.backends.forest import Forest
from gpubin.backends.networks import Network
from gpubin.backends.networks.inputs import Context, planes
from gpubin.backends.rules import Blend, Formula, MomentRule
from gpubin.backends.transfer import made_current

# One size for all pages, or an int32 array with one a page.
Windows: TypeAlias = int | Array
# Three 8-bit values a pixel.
Features: TypeAlias = tuple[Batch, Batch, Batch]


class Primitives(ABC):
    name: str
    xp: Namespace
    device: Any

    def activate(self) -> contextlib.AbstractContextManager[Any]:
        """The context in which this backend's arrays are made and used."""
        return made_current(self.device)

    def batch_pixels(self) -> int:
        """How many pixels to pack together. On a CPU only small pages gain more than the copy costs."""
        return 1 << 20

    def upload(self, host: np.ndarray) -> Array:
        return self.xp.asarray(host, device=self.device)

    @abstractmethod
    def download(self, array: Array) -> np.ndarray: ...

    def settled(self, flags: Array) -> bool:
        """Whether all the flags are known to be set, so that a loop may stop. A GPU is not waited for."""
        return bool(self.xp.all(flags))

    def map(self, work: Callable[[Any], Array], parts: Sequence[Any]) -> list[Array]:
        """The work on each of some independent parts, side by side if that helps here."""
        return [work(part) for part in parts]

    def elementwise(self, formula: Callable[..., Array], *arrays: Array) -> Array:
        """The formula of some flat arrays of one length, in pieces if that helps here."""
        return formula(*arrays)

    def largest_tile(self, height: int) -> tuple[int, int]:
        """How many rows and columns of a page to give `logits` at once."""
        return 1280, 1280

    def logits(self, network: Network, context: Context, rows: slice, columns: slice) -> Array:
        """For an aligned part of a page. Backends sum in different orders, so last bits differ."""
        down, across = map(network.sees, (rows, columns), context.grey.shape)
        output = self._forward(network, planes(context, down, across)[None, ...])
        top, left = rows.start - down.start, columns.start - across.start
        return output[0, 0, top : rows.stop - down.start, left : columns.stop - across.start]

    def _forward(self, network: Network, inputs: Array) -> Array:
        runner = "in_torch" if is_torch_array(inputs) else "in_arrays"
        return importlib.import_module(f"gpubin.backends.networks.{runner}").run(network, inputs)

    def block_means(self, page: Array, side: int) -> Array:
        """The rounded mean of each block of a uint8 page, whose edge repeats. The side is at most 128."""
        return resampling.block_means(page, side)

    def grades(
        self, values: Array, factor: int, shape: tuple[int, int], levels: tuple[float, float]
    ) -> Array:
        """uint8 of this shape: how many levels the float32 values, enlarged bilinearly, do not pass."""
        return resampling.grades(values, factor, shape, levels)

    def per_page(self, pages: Batch, value: float | Array, dtype: Any) -> Array:
        """An array with one value a page, from one such or from a number."""
        if isinstance(value, int | float):
            return self.xp.full((len(pages),), value, dtype=dtype, device=self.device)
        return self.xp.astype(value, dtype)

    def table(self, pages: Batch, columns: Sequence[float | Array]) -> Array:
        """A float32 array with a row a page."""
        numbers = [column for column in columns if isinstance(column, int | float)]
        if len(numbers) == len(columns):
            return self.upload(np.tile(np.array(numbers, np.float32), (len(pages), 1)))
        return self.xp.stack([self.per_page(pages, column, self.xp.float32) for column in columns], axis=1)

    @abstractmethod
    def to_grey(self, colour: Batch, negative: Array) -> Batch:
        """BT.601 grey over white. Pages whose uint8 flag in `negative` is set are inverted first."""

    @abstractmethod
    def histogram(self, pages: Batch) -> Array:
        """int64 counts, a row a page and a column a grey level."""

    @abstractmethod
    def look_up(self, pages: Batch, tables: Array) -> Batch:
        """Each grey replaced by its entry in its page's row of `tables`, which have the pages' dtype."""

    @abstractmethod
    def integral_image(self, pages: Batch, power: int) -> Batch:
        """int64 sums of grey ** power, up to and with each pixel. The caller rules out overflow."""

    @abstractmethod
    def window_moments(self, pages: Batch, windows: Windows) -> tuple[Batch, Batch]:
        """float32 mean and variance."""

    @abstractmethod
    def largest_variance(self, pages: Batch, windows: Windows) -> Array:
        """float32, one a page."""

    @abstractmethod
    def window_extremes(self, pages: Batch, window: int) -> tuple[Batch, Batch]:
        """Minimum and maximum."""

    @abstractmethod
    def weighted_mean(self, pages: Batch, window: int, weights: np.ndarray) -> Batch:
        """float32 window means, in which a pixel counts weights[its grey] times."""

    @abstractmethod
    def blur(self, pages: Batch, taps: np.ndarray) -> Batch:
        """float32. `taps` comes from rules.gaussian_taps."""

    @abstractmethod
    def threshold_global(self, pages: Batch, levels: int | Array) -> Batch:
        """Ink where grey ≤ the page's level."""

    @abstractmethod
    def threshold_moments(self, pages: Batch, windows: Windows, rule: MomentRule) -> Batch:
        """Ink where grey ≤ the rule's threshold."""

    @abstractmethod
    def threshold_extremes(
        self, pages: Batch, guide: Batch, window: int, contrast: int, twice_offset: int
    ) -> Batch:
        """Ink where grey ≤ the guide's midrange less the offset; or mid-grey, if its range < contrast."""

    @abstractmethod
    def threshold_blur(self, pages: Batch, taps: np.ndarray, offset: float) -> Batch:
        """Ink where grey ≤ the blurred page less the offset."""

    @abstractmethod
    def confusion(self, results: Batch, truths: Batch) -> Array:
        """int64, a row a page, in the columns of rules.Tally. Here and below, any value but 0 is paper."""

    @abstractmethod
    def skeleton(self, pages: Batch) -> Batch:
        """The ink, thinned to lines one pixel wide."""

    @abstractmethod
    def contour_distances(self, pages: Batch) -> Batch:
        """float32 Euclidean distances to ink that has paper on a side; all 1 on a page with no ink."""

    @abstractmethod
    def pseudo_weights(self, pages: Batch) -> tuple[Batch, Batch]:
        """float32 weights for pseudo-recall and pseudo-precision."""

    @abstractmethod
    def filter_components(
        self, pages: Batch, seeds: Batch, area: int | Array, seed_share: float, aspect: float
    ) -> Batch:
        """The 8-connected components of ink that have at least `area` pixels, over `seed_share` of them
        ink in `seeds`, and a box whose short side is over `aspect` times its long one.
        """

    # The rest take 8-bit pages only.

    @abstractmethod
    def look_up_pairs(self, first: Batch, second: Batch, table: np.ndarray) -> Batch:
        """Each pair of greys replaced by its entry in the uint8 (256, 256) table."""

    @abstractmethod
    def window_formula(
        self, pages: Batch, windows: Windows, formula: Formula, partners: Batch, a: float | Array, b: float
    ) -> Batch:
        """uint8. `a` is a number, or an array with one a page."""

    @abstractmethod
    def total_variance(self, pages: Batch, window: int) -> Array:
        """int64, one a page: the sum of its windows' variances, each in whole 256ths."""

    @abstractmethod
    def threshold_running_mean(self, pages: Batch, lengths: np.ndarray, factors: np.ndarray) -> Batch:
        """Ink where grey ≤ factor·(the running sum + the one above it). Each page has an int32 length, of
        at most rules.LONGEST_RUNNING_SUM, and a float32 factor.

        A step is sum − sum // length + grey, rightwards on even rows and leftwards on odd ones. A row
        starts where the row above would end if that started from 127·length; so no row waits for another.
        """

    @abstractmethod
    def cell_sums(self, page: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
        """int64 (rows, columns, 3): each cell's sum, sum of squares and minimum. `rows` and `columns` are
        int32 lists of (start, stop), none empty, and each pair of them is a cell of the one page.
        """

    @abstractmethod
    def cell_histograms(self, page: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
        """int64 (rows, columns, 256)."""

    @abstractmethod
    def threshold_cells(self, page: Array, levels: np.ndarray, down: Blend, across: Blend) -> Array:
        """Ink where grey ≤ the cells' float32 levels, interpolated across and then down."""

    @abstractmethod
    def edge_steepness(self, pages: Batch) -> Batch:
        """The size of Sobel's derivative along the rows, in grey levels."""

    @abstractmethod
    def stroke_widths(self, pages: Batch, steepness: Batch, levels: Array) -> Array:
        """A 256-bin histogram of the distances along rows from a darkening edge to a brightening one.

        An edge is a peak of steepness above its page's level.
        """

    @abstractmethod
    def inpaint(self, pages: Batch, mask: Batch) -> Batch:
        """Fills the mask's ink from the rest: the darkest of four raster passes, one from each corner."""

    @abstractmethod
    def game_features(self, pages: Batch, uniform_range: int, brightest: Array) -> tuple[Batch, Batch]:
        """The payoff and the deficit, as kernels/neighbourhood.h defines them."""

    @abstractmethod
    def nearest_rank(self, features: Features, ranks: Array, targets: Array) -> Array:
        """For each page, the least `rank_key` of kernels/clusters.h. `ranks` is int64, (pages, 3, 256)."""

    @abstractmethod
    def assign_clusters(self, features: Features, boundaries: Array, skipped: Array) -> tuple[Batch, Array]:
        """Labels by the (pages, 2, 4) `Boundaries` of kernels/clusters.h; and for each page and cluster, its
        int64 size and feature sums. Pages flagged in the uint8 `skipped` get zero sums and arbitrary labels.
        """

    @abstractmethod
    def forest(self, features: Array, forest: Forest, wanted: Array) -> Array:
        """uint8: 1 for a wanted pixel whose leaves sum to over 0, or 2 if to over the forest's `sure`.

        `features` is uint8, a row a feature.
        """

    @abstractmethod
    def perceptron(self, pages: Batch, weights: np.ndarray, biases: Array, output: np.ndarray) -> Batch:
        """Ink where the logit is at most 0. All arrays are float32: `weights` is (hidden, window, window),
        `biases` is (pages, hidden), and `output` is a weight for each hidden sigmoid and then a bias.
        Past the page's edge, the edge repeats.
        """
