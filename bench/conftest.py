"""Fixtures for the benchmarks, and a closing table of gpubin against its peers."""

import os
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpubin
from gpubin.demo import degraded_page

A4_AT_300_DPI = (3508, 2480)
THREADS = 2

_best_times = defaultdict(dict)


def tiled(page, shape):
    repeats = [-(-want // have) for want, have in zip(shape, page.shape, strict=True)]
    return np.ascontiguousarray(np.tile(page, repeats)[: shape[0], : shape[1]])


@pytest.fixture(scope="session", autouse=True)
def _two_threads():
    import cv2

    gpubin.set_num_threads(THREADS)
    cv2.setNumThreads(THREADS)


@pytest.fixture(scope="session")
def a4_pair():
    """A scan and its truth: a real page, tiled to A4, if GPUBIN_DATA has one; else a made one."""
    if root := os.environ.get("GPUBIN_DATA"):
        files = [sorted(Path(root, "dibco2016", part).iterdir())[0] for part in ("images", "truth")]
        return [tiled(np.asarray(Image.open(file).convert("L")), A4_AT_300_DPI) for file in files]
    return degraded_page(*A4_AT_300_DPI, seed=0)


@pytest.fixture(scope="session")
def a4(a4_pair):
    return a4_pair[0]


@pytest.fixture
def race(benchmark):
    """race(group, entrant, call) times the call. Entrants of a group are compared with its first."""

    def run(group, entrant, call, pixels=A4_AT_300_DPI[0] * A4_AT_300_DPI[1]):
        benchmark.group = group
        call()
        benchmark(call)
        if benchmark.stats:
            _best_times[group][entrant] = (benchmark.stats.stats.min, pixels)

    return run


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("best time, and time per pixel against the first of each group")
    for group, entrants in _best_times.items():
        first_seconds, first_pixels = next(iter(entrants.values()))
        for entrant, (seconds, pixels) in entrants.items():
            ratio = (seconds / pixels) / (first_seconds / first_pixels)
            terminalreporter.line(f"{group:<22} {entrant:<24} {seconds * 1e3:9.2f} ms {ratio:8.2f}x")
