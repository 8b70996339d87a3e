"""Checks the cases against each other, and then times them."""

import os
import platform
import statistics
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpubin import __version__
from gpubin.backends.choice import survey
from gpubin.backends.threads import num_threads
from gpubin.timing.alternation import alternate
from gpubin.timing.cases import Case, agreement
from gpubin.timing.peers import versions

_BACKENDS_AGREE = 0.9999
_PEERS_AGREE = 0.99
_SECONDS_A_CASE = 0.4


class Timing(NamedTuple):
    subject: str
    entrant: str
    is_peer: bool
    pages: int
    agreement: float | None  # with the subject's first entrant; None for a yardstick
    ms_per_megapixel: float | None  # None if the results differ


def timings(cases: Iterable[Case]) -> list[Timing]:
    """For the cases of one subject, as medians of runs in turns. A first run warms each up, and is checked."""
    checked, sound, reference = [], {}, None
    for case in cases:
        results = case.call()
        reference = results if reference is None else reference
        agreed = agreement(results, reference, case.is_peer) if case.is_compared else None
        checked.append((case, agreed))
        if agreed is None or agreed >= (_PEERS_AGREE if case.is_peer else _BACKENDS_AGREE):
            sound[case.entrant] = case.call
    runs = alternate(sound, rounds=1, seconds=_SECONDS_A_CASE * len(sound))

    def speed(case: Case) -> float | None:
        return 1e9 * statistics.median(runs[case.entrant]) / case.pixels if case.entrant in runs else None

    return [
        Timing(case.subject, case.entrant, case.is_peer, case.pages, agreed, speed(case))
        for case, agreed in checked
    ]


def hardware() -> dict[str, Any]:
    return {
        "processor": _processor(),
        "cpus": os.cpu_count(),
        "threads": num_threads(),
        "system": f"{platform.system()} {platform.machine()}",
        "backends": {status.name: status.detail for status in survey() if status.usable},
        "versions": {
            "gpubin": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
            **versions(),
        },
    }


def _processor() -> str:
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.exists() else []
    return next(
        (line.partition(":")[2].strip() for line in lines if line.startswith("model name")),
        platform.processor(),
    )
