"""The cases of `gpubin bench`: each method and measure that has a peer, beside it."""

import numpy as np
import pytest

import gpubin
from gpubin.backends.choice import survey
from gpubin.timing.cases import MEASURES, cases

BACKENDS = [status.name for status in reversed(survey()) if status.usable and status.name != "portable"]
SUBJECTS = [
    name
    for name in (*gpubin.methods(), *MEASURES)
    if name not in ("fcn", "page_unet")  # slow; the same as auto
    and any(case.is_peer for case in cases(name, [np.zeros((8, 8), np.uint8)], BACKENDS))
]


@pytest.mark.parametrize("subject", SUBJECTS)
def test_case(race, pages, subject):
    if subject == "fps":  # on whole pages, doxapy's weights would take minutes
        pages = [page[1200:2000, 800:1600].copy() for page in pages]
    by_page = [{case.entrant: case for case in cases(subject, [page], BACKENDS)} for page in pages]
    ours = [name for name, case in by_page[0].items() if not case.is_peer]
    for peer in by_page[0].values():
        if peer.is_peer:  # one at a time, so that a slow one does not cost a fast one its rounds
            entrants = {name: lambda found, name=name: found[name].call() for name in (*ours, peer.entrant)}
            race(subject, entrants, by_page, sizes={name: case.pages for name, case in by_page[0].items()})
