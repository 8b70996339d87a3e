"""The measures' names."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

from gpubin.registry.parameters import suggestion


@dataclass(frozen=True, kw_only=True)
class Scores:
    """A result's scores against its ground truth. Those that were not asked for are None."""

    # In percent.
    fm: float | None = None
    fps: float | None = None
    recall: float | None = None
    precision: float | None = None
    pseudo_recall: float | None = None
    pseudo_precision: float | None = None
    accuracy: float | None = None
    specificity: float | None = None

    psnr: float | None = None
    drd: float | None = None
    nrm: float | None = None
    mpm: float | None = None
    mcc: float | None = None

    # The pseudo measures of 2010, in percent, computed only when named.
    skeleton_recall: float | None = None
    skeleton_fm: float | None = None


MEASURES = tuple(field.name for field in fields(Scores))
LOWER_IS_BETTER = ("drd", "nrm", "mpm")
DEFAULT_MEASURES = tuple(name for name in MEASURES if not name.startswith("skeleton"))


def check_measures(names: Iterable[str] | None) -> tuple[str, ...]:
    if names is None:
        return DEFAULT_MEASURES
    chosen = (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))
    known = f"The measures are {', '.join(MEASURES)}."
    if not chosen:
        raise ValueError(f"no measure was named. {known}")
    for name in chosen:
        if name not in MEASURES:
            raise ValueError(f"there is no measure {name!r}.{suggestion(str(name), MEASURES)} {known}")
    return chosen
