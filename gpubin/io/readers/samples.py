"""Brings stored samples to what `binarize` takes: grey or RGB, with the type's highest value for white."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpubin.steps.depth import likely_white

Samples = NDArray[Any]

_OVERSHOOT = 0.5


def full_range(samples: Samples, white: int | None = None) -> Samples:
    """Stretches integers that run to `white`. Without it, 16-bit samples are judged by the brightest."""
    if samples.dtype == np.uint8 and white in (None, 255):
        return samples
    if samples.dtype == np.uint16 and white in (None, 65535):
        # An 8-bit picture saved at 16 bits gives the very result of the 8-bit file.
        if _multiples_of(257, samples):
            return (samples >> 8).astype(np.uint8)
        white = white or int(likely_white(_brightest(samples)))
        if white == 65535:
            return samples
    if white is None:
        return samples
    if samples.dtype == np.uint16 and white > 255 and white & (white + 1) == 0:
        step = (white + 1) // 256
        if _multiples_of(step, samples) and samples.max() <= white:  # 8 bits, shifted up
            return (samples // step).astype(np.uint8)
    kind = np.uint8 if white <= 255 else np.uint16
    levels = np.arange(np.iinfo(samples.dtype).max + 1).clip(max=white)
    stretched: Samples = np.rint(levels * (np.iinfo(kind).max / white)).astype(kind)
    return stretched[samples]


def white_of(samples: Samples) -> int:
    return 1 if samples.dtype.kind == "f" else int(np.iinfo(samples.dtype).max)


def on_paper(premultiplied: Samples, alpha: Samples) -> Samples:
    """Lays colours that have been multiplied by their alpha on white."""
    return np.asarray(np.minimum(premultiplied, alpha) + (white_of(alpha) - alpha))


def without_overshoot(samples: Samples) -> Samples:
    """Resampling and colour conversion leave floats a little outside 0..1. Further out, the scale is another."""
    if samples.dtype.kind == "f" and -_OVERSHOOT <= samples.min() <= samples.max() <= 1 + _OVERSHOOT:
        return samples.clip(0, 1)
    return samples


def cmyk_to_rgb(inks: Samples) -> Samples:
    """Pillow's formula, at any depth. A fifth channel is kept as alpha."""
    white = white_of(inks)
    light = white - inks[..., 3].astype(np.float32)
    channels = [light * (1 - inks[..., channel] / np.float32(white)) for channel in range(3)]
    if inks.dtype.kind != "f":
        channels = [np.rint(channel).astype(inks.dtype) for channel in channels]
    return np.dstack([*channels, inks[..., 4:]])


def _brightest(samples: Samples) -> Samples:
    has_alpha = samples.ndim == 3 and samples.shape[2] in (2, 4)
    return np.asarray((samples[..., :-1] if has_alpha else samples).max())


def _multiples_of(step: int, samples: Samples) -> bool:
    # A few rows settle it for a real deep scan.
    return not (samples[::64] % step).any() and not (samples % step).any()
