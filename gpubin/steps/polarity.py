"""Brings every page to dark ink on grey, which is all that the methods know."""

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
    if polarity == "auto":
        darker, brighter = outliers(dark_ink_on_grey(colour, ops, "dark"), ops)
        negative = brighter > darker
    else:
        negative = int(polarity == "light")
    return ops.to_grey(colour, ops.per_page(colour, negative, ops.xp.uint8))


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
