"""The resolution that a file really states."""

import re
from collections.abc import Mapping
from typing import Any

from PIL.ExifTags import Base as Tag

from gpubin.io.page import Dpi

_INCH, _CENTIMETRE = 2, 3
_UNITS_PER_INCH = {_INCH: 1.0, _CENTIMETRE: 2.54}
_PHOTOSHOP_RESOLUTION = re.compile(  # a resource's number, name and size, then its values
    rb"8BIM\x03\xed(?:\0\0|[^\0].{1,255}?)\0\0\0\x10(.{4}).{4}(.{4})", re.DOTALL
)

# PNG and BMP count whole pixels per metre, so 300 dpi comes back as 299.9994.
_METRE_ROUNDING = 0.0254 / 2


def photoshop_dpi(resources: object) -> Dpi | None:
    """From Photoshop's image resources, which count per inch whatever unit they say to show."""
    found = _PHOTOSHOP_RESOLUTION.search(resources) if isinstance(resources, bytes) else None
    return plausible_dpi(*(int.from_bytes(fixed) / 65536 for fixed in found.groups())) if found else None


def dpi_from_tags(tags: Mapping[int, Any]) -> Dpi | None:
    try:
        scale = _UNITS_PER_INCH[tags.get(Tag.ResolutionUnit, _INCH)]
        across = float(tags[Tag.XResolution])
        down = float(tags.get(Tag.YResolution, across))
    except (KeyError, TypeError, ValueError, ZeroDivisionError):  # absent, only an aspect ratio, or garbled
        return None
    return plausible_dpi(across * scale, down * scale)


def plausible_dpi(across: float, down: float) -> Dpi | None:
    """Writers put 0 or 1 for "unknown". NaN fails the comparisons too."""
    if 1 < across < 1e6 and 1 < down < 1e6:
        return _snap(across), _snap(down)
    return None


def _snap(dpi: float) -> float:
    return float(round(dpi) if abs(dpi - round(dpi)) <= _METRE_ROUNDING else dpi)
