"""The doxapy drop-in on A4 pages beside doxapy, each algorithm with its defaults."""

from functools import partial

import doxapy
import pytest

from gpubin.compat import doxapy as drop_in

NAMES = {"singh": "TRSINGH"}
METHODS = ["su", "isauvola", "wan", "singh", "wellner", "gatos", "xdog", "feng", "adotsu", "bataineh"]


@pytest.mark.parametrize("method", [*METHODS, "bradley", "phansalkar"])
def test_beside_doxapy(race, method):
    name = NAMES.get(method, method.upper())
    entrants = {
        entrant: partial(module.to_binary, module.Binarization.Algorithms[name])
        for entrant, module in (("drop-in", drop_in), ("doxapy", doxapy))
    }
    race(f"drop-in {method}", entrants)
