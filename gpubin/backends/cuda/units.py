"""Every compilation that the cuda backend can ask for."""

from gpubin.backends.cuda.sources import Unit

_PIXEL_TYPES = {255: "u8", 65535: "u16"}
_PIXEL_FILES = ("blur", "extremes", "histogram", "integral_image", "pointwise", "weighted_mean")


def pixel_unit(name: str, white: int) -> Unit:
    return Unit(f"{name}.cu", (("PIXEL", _PIXEL_TYPES[white]),))


def moments_unit(white: int, narrow: bool) -> Unit:
    return Unit("moments.cu", (("PIXEL", _PIXEL_TYPES[white]), ("SUM", "u32" if narrow else "u64")))


def formulas_unit(narrow: bool) -> Unit:
    return Unit("formulas.cu", (("SUM", "u32" if narrow else "u64"),))


CLUSTERS = Unit("clusters.cu")
COMPONENTS = Unit("components.cu")
CONFUSION = Unit("confusion.cu")
DISTANCES = Unit("distances.cu")
INPAINT = Unit("inpaint.cu")
LEARNED = Unit("learned.cu")
NEIGHBOURHOOD = Unit("neighbourhood.cu")
RUNNING_SUMS = Unit("running_sums.cu")
SHAPES = Unit("shapes.cu")

UNITS: tuple[Unit, ...] = (
    *(CLUSTERS, COMPONENTS, CONFUSION, DISTANCES, INPAINT, LEARNED, NEIGHBOURHOOD, RUNNING_SUMS, SHAPES),
    formulas_unit(narrow=True),
    formulas_unit(narrow=False),
    *(pixel_unit(name, white) for name in _PIXEL_FILES for white in _PIXEL_TYPES),
    moments_unit(255, narrow=True),
    moments_unit(255, narrow=False),
    moments_unit(65535, narrow=False),
)
