"""Brings every page to dark ink on light paper, which is all that the methods know."""

from gpubin.backends.batch import Array, Batch
from gpubin.backends.primitives import Primitives
from gpubin.backends.rules import MomentRule, Spread

POLARITIES = ("dark", "light", "auto")

_WINDOW = 75
_DEVIATIONS = 1.5
_NOISE_LEVELS = 4


def check_polarity(polarity: str) -> None:
    if polarity not in POLARITIES:
        raise ValueError(f"polarity must be one of {', '.join(map(repr, POLARITIES))}, not {polarity!r}")


def dark_ink_on_grey(colour: Batch, ops: Primitives, polarity: str) -> Batch:
    if polarity == "dark" and colour.channels == 1:
        return colour
    return ops.to_grey(colour, _are_negatives(colour, ops, polarity))


def dark_ink_in_colour(colour: Batch, ops: Primitives, polarity: str) -> Batch:
    """RGB for pages that have colour, and grey for the rest."""
    if colour.channels < 3:
        return dark_ink_on_grey(colour, ops, polarity)
    if polarity == "dark" and colour.channels == 3:
        return colour
    xp, negatives = ops.xp, _are_negatives(colour, ops, polarity)
    samples, alpha = xp.reshape(colour.data, (-1, colour.channels)), list(range(3, colour.channels))

    def plane(index: int) -> Array:
        own = xp.stack([samples[:, channel] for channel in (index, *alpha)], axis=1)
        return ops.to_grey(Batch(xp.reshape(own, (-1,)), colour.layout, own.shape[1]), negatives).data

    return Batch(xp.reshape(xp.stack([plane(index) for index in range(3)], axis=1), (-1,)), colour.layout, 3)


def _are_negatives(colour: Batch, ops: Primitives, polarity: str) -> Array:
    if polarity != "auto":
        return ops.per_page(colour, int(polarity == "light"), ops.xp.uint8)
    darker, brighter = outliers(dark_ink_on_grey(colour, ops, "dark"), ops)
    return ops.per_page(colour, brighter > darker, ops.xp.uint8)


def outliers(pages: Batch, ops: Primitives) -> tuple[Array, Array]:
    """How many pixels stand out below their windows, and how many above. A negative has more above.

    Ink is the minority of any window with text in it. A dark surround or a shadow, which would
    mislead the page's histogram, has as much on one side of its edge as on the other.
    """

    def at_most(sign: int) -> Array:
        margin = sign * _NOISE_LEVELS * pages.grey_level
        rule = MomentRule(Spread.DEVIATION, offset=margin, spread=sign * _DEVIATIONS)
        return ops.histogram(ops.threshold_moments(pages, _WINDOW, rule))

    return at_most(-1)[:, 0], at_most(+1)[:, 255]
