"""PIL images to arrays and back."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from PIL.Image import Image


def pil_to_array(image: "Image") -> np.ndarray:
    """The picture as grey or RGB, with alpha if any of it can be transparent, at its own depth."""
    if image.mode.startswith("I"):
        return _deep_grey(image)
    if image.mode == "F":
        return np.asarray(image)
    mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
    if image.has_transparency_data:
        mode += "A"
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _deep_grey(image: "Image") -> np.ndarray:
    """Pillow's own conversions clip these modes at 255."""
    grey = np.asarray(image)
    if image.mode == "I":
        low, high = int(grey.min(initial=0)), int(grey.max(initial=0))
        if low < 0 or high > 65535:
            raise ValueError(f"a 32-bit image holds values from {low} to {high}: scale it to 0..65535 first")
        grey = grey.astype(np.uint8 if high <= 255 else np.uint16)  # convert("I") keeps the 8-bit scale
    if "transparency" in image.info:
        opaque = grey != image.info["transparency"]
        return np.dstack([grey, (opaque * np.iinfo(grey.dtype).max).astype(grey.dtype)])
    return grey


def binary_to_pil(page: np.ndarray, dpi: Any) -> "Image":
    from PIL import Image

    image = Image.frombytes("1", page.shape[::-1], np.packbits(page, axis=1).tobytes())
    if dpi is not None:
        image.info["dpi"] = dpi
    return image
