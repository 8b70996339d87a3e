"""The cases of `gpubin bench`, on an A4 page: each method and measure that has a peer, beside it."""

import numpy as np
import pytest

import gpubin
from gpubin.backends.choice import survey
from gpubin.timing.cases import MEASURES, cases

BACKENDS = [status.name for status in reversed(survey()) if status.usable and status.name != "portable"]
SUBJECTS = [
    name for name in (*gpubin.methods(), *MEASURES) if name not in ("fcn", "page_unet")
]  # slow; the same as auto


def entrants():
    for subject in SUBJECTS:
        found = list(cases(subject, [np.zeros((8, 8), np.uint8)], BACKENDS))
        if any(case.is_peer for case in found):
            yield from ((subject, case.entrant) for case in found)


@pytest.mark.parametrize(("subject", "entrant"), list(entrants()))
def test_case(race, a4, subject, entrant):
    case = next(case for case in cases(subject, [a4], BACKENDS) if case.entrant == entrant)
    race(subject, entrant, case.call, case.pixels)
