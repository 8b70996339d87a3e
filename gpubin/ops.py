"""The building blocks, one image at a time.

Each takes what `gpubin.binarize` takes, works on its grey, and returns the same kind of array on the
same device (NumPy for a PIL image). Values keep the image's scale: 0..255 for uint8 and bool, and
0..65535 for uint16 and floats. Windows are odd, and clipped at the edge. All backends give the same bits.
"""

from collections.abc import Callable, Sequence
from typing import Any

from gpubin.api.dispatch import map_pages
from gpubin.api.inputs import as_page
from gpubin.backends import rules
from gpubin.backends.batch import Array, Batch, Layout
from gpubin.backends.primitives import Primitives
from gpubin.registry.parameters import WINDOW, Integer, Real
from gpubin.steps import background
from gpubin.steps.depth import eight_bit
from gpubin.steps.polarity import dark_ink_on_grey

__all__ = [
    "estimate_background",
    "gaussian_blur",
    "histogram",
    "integral_image",
    "lehmer_mean",
    "remove_background",
    "to_grey",
    "window_min_max",
    "window_moments",
]


def _on_grey(
    image: Any, backend: str, work: Callable[[Batch, Primitives], Sequence[Batch]], is_light: bool = False
) -> Any:
    [results] = map_pages(
        [as_page(image)],
        backend,
        lambda p, ops: work(dark_ink_on_grey(p, ops, "dark"), ops),
        is_light=is_light,
    )
    return results[0] if len(results) == 1 else results


def to_grey(image: Any, *, backend: str = "auto") -> Array:
    """A new (H, W) array of BT.601 grey, equal to Pillow's `convert("L")`. Transparent is white."""

    def work(colour: Batch, ops: Primitives) -> list[Batch]:
        return [ops.to_grey(colour, ops.per_page(colour, 0, ops.xp.uint8))]

    return map_pages([as_page(image)], backend, work, is_light=True)[0][0]


def histogram(image: Any, *, backend: str = "auto") -> Array:
    """The int64 count of each grey level: 256 of them, or 65,536."""

    def work(pages: Batch, ops: Primitives) -> list[Batch]:
        return [Batch(ops.histogram(pages)[0, :], Layout(((1, pages.white + 1),)))]

    return _on_grey(image, backend, work, is_light=True)[0, :]


def integral_image(image: Any, power: int = 1, *, backend: str = "auto") -> Array:
    """out[y, x] = Σ grey[:y + 1, :x + 1] ** power, exactly, as int64. `power` is 1 to 4.

    Raises OverflowError if this image's total does not fit, as 16-bit cubes and fourth powers seldom do.

    >>> import numpy as np
    >>> integral_image(np.array([[1, 2], [3, 4]], np.uint8), power=2).tolist()
    [[1, 5], [10, 30]]
    """
    power = Integer("the exponent", 1, 4).check("power", power)

    def work(pages: Batch, ops: Primitives) -> list[Batch]:
        if pages.layout.pixels * pages.white**power >= 2**63:
            counts = ops.download(ops.histogram(pages))[0].tolist()
            if sum(count * level**power for level, count in enumerate(counts)) >= 2**63:
                raise OverflowError(
                    f"this image's sum of grey ** {power} does not fit int64: use 8 bits, or a smaller part"
                )
        return [ops.integral_image(pages, power)]

    return _on_grey(image, backend, work)


def window_moments(image: Any, window: int, *, backend: str = "auto") -> tuple[Array, Array]:
    """Each window's mean and (population) variance, as float32, from exact sums."""
    window = WINDOW.check("window", window)
    mean, variance = _on_grey(image, backend, lambda pages, ops: ops.window_moments(pages, window))
    return mean, variance


def window_min_max(image: Any, window: int, *, backend: str = "auto") -> tuple[Array, Array]:
    """Each window's darkest and brightest grey, in time that does not depend on the window."""
    window = WINDOW.check("window", window)
    low, high = _on_grey(image, backend, lambda pages, ops: ops.window_extremes(pages, window))
    return low, high


def lehmer_mean(image: Any, window: int, power: float, *, backend: str = "auto") -> Array:
    """Σxᵖ / Σxᵖ⁻¹ over each window, as float32, for `power` from −24 to 24.

    It nears the maximum as the power rises, and the minimum as it falls. So that black has negative
    powers, x is the grey plus one 8-bit level, which is taken off again.
    """
    window, limit = WINDOW.check("window", window), rules.LARGEST_LEHMER_POWER
    power = Real("the exponent", -limit, limit).check("power", power)

    def work(pages: Batch, ops: Primitives) -> list[Batch]:
        return [ops.lehmer_mean(pages, window, rules.lehmer_weights(power, pages.white))]

    return _on_grey(image, backend, work)


def gaussian_blur(image: Any, sigma: float, *, backend: str = "auto") -> Array:
    """A float32 Gaussian blur out to 4σ. Near the edge, the weights inside the page sum to 1."""
    sigma = Real("the deviation in pixels", 1e-3).check("sigma", sigma)

    def work(pages: Batch, ops: Primitives) -> list[Batch]:
        taps = rules.gaussian_taps(sigma, rules.gaussian_radius(sigma), pages.layout.longest_side)
        return [ops.blur(pages, taps)]

    return _on_grey(image, backend, work)


def estimate_background(image: Any, *, backend: str = "auto") -> Array:
    """The paper without its ink, as uint8 at any depth: GiB's inpainting under a Niblack mask."""

    def work(pages: Batch, ops: Primitives) -> list[Batch]:
        return [background.estimate_background(eight_bit(pages, ops), ops).paper]

    return _on_grey(image, backend, work)


def remove_background(image: Any, *, backend: str = "auto") -> Array:
    """The page with stains and shading divided out, as uint8 at any depth, over its own range of greys."""

    def work(pages: Batch, ops: Primitives) -> list[Batch]:
        grey = eight_bit(pages, ops)
        return [background.normalize(grey, background.estimate_background(grey, ops).paper, ops).page]

    return _on_grey(image, backend, work)
