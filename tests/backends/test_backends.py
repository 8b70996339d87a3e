"""Choosing a backend, the self-check, and the kernels under sanitizers."""

import importlib.util
import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from emulator import EmulatedDevice, run_sanitized_pytest
from support.pages import strokes

import gpubin
from gpubin.backends import choice, self_check
from gpubin.backends.primitives import Primitives
from gpubin.backends.threads import in_threads, num_threads

PAGE = strokes((30, 40))


class FaultyDevice(EmulatedDevice):
    def launch(self, unit, kernel, *arguments):
        if kernel != "band_starts":
            super().launch(unit, kernel, *arguments)


@pytest.fixture
def plug_in(monkeypatch):
    """Makes a device the machine's GPU, as it is on first use."""

    def plug(device):
        opened = choice._checked(device)
        monkeypatch.setattr(choice, "_default_gpu", lambda: 0)
        monkeypatch.setattr(choice, "_open_gpu", lambda index: opened)
        monkeypatch.setattr(choice, "_warned", set())
        monkeypatch.setattr(choice, "_cuda_process", None)
        device.launches.clear()
        return device

    return plug


def test_auto_takes_a_device_that_passes_its_self_check(plug_in):
    device = plug_in(EmulatedDevice())
    np.testing.assert_array_equal(gpubin.binarize(PAGE, "otsu"), gpubin.binarize(PAGE, "otsu", backend="cpu"))
    assert device.launches == ["histogram", "threshold_global"]


def test_a_device_that_fails_is_passed_over_with_one_warning_or_refused(plug_in):
    device = plug_in(FaultyDevice())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = [gpubin.binarize(PAGE, "sauvola") for _ in range(2)]
    assert ["failed its self-check: integral_image" in str(warning.message) for warning in caught] == [True]
    np.testing.assert_array_equal(results[0], gpubin.binarize(PAGE, "sauvola", backend="cpu"))
    assert device.launches == []
    with pytest.raises(RuntimeError, match="failed its self-check"):
        gpubin.binarize(PAGE, backend="cuda")


def test_a_child_forked_after_cuda_started_leaves_the_device_alone(plug_in, monkeypatch):
    plug_in(EmulatedDevice())
    assert choice.resolve_name("auto") == "cuda"
    child = os.getpid() + 1
    monkeypatch.setattr(os, "getpid", lambda: child)
    with pytest.warns(RuntimeWarning, match="does not survive a fork"):
        assert choice.resolve_name("auto") == "cpu"
    with pytest.raises(RuntimeError, match="spawn"):
        gpubin.binarize(PAGE, backend="cuda")


def test_the_self_check_tries_every_primitive():
    assert set(self_check._CHECKS | self_check._EIGHT_BIT_CHECKS) == Primitives.__abstractmethods__ - {
        "download"
    }


@pytest.mark.skipif(importlib.util.find_spec("cupy") is not None, reason="CuPy is installed")
def test_a_named_backend_that_cannot_run_raises():
    with pytest.raises(RuntimeError, match="CuPy is not installed"):
        gpubin.binarize(PAGE, backend="cuda")
    assert choice.resolve_name("auto") == "cpu"


def test_batches_are_cut_to_fit_the_devices_memory(plug_in):
    device = plug_in(EmulatedDevice(free_bytes=3 << 20))
    pages = [strokes((30, 40), seed=seed) for seed in range(5)]
    results = gpubin.binarize_batch(pages, "otsu", backend="cuda")
    assert device.launches.count("histogram") == 3
    assert all(map(np.array_equal, results, gpubin.binarize_batch(pages, "otsu", backend="cpu")))


def test_the_kernels_are_clean_under_sanitizers():
    kinds = "mixed_batch or many_tiles or disturb or integral or lehmer or against_brute"
    chosen = f"(cuda and ({kinds})) or passes_its_self_check"
    files = [
        "algorithms/test_thresholds.py",
        "algorithms/test_every_method.py",
        "primitives/windows",
        "primitives/metrics",
        "metrics/test_evaluate.py",
        "backends/test_backends.py",
    ]
    run = run_sanitized_pytest(*(f"tests/{file}" for file in files), "-k", chosen)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("threads", [1, 3, 16])
def test_a_formula_in_pieces_is_the_formula(threads):
    gpubin.set_num_threads(threads)
    a, b = np.random.default_rng(0).integers(0, 256, (2, 1_000_003), np.uint8)
    pieces = choice.choose("cpu").elementwise(np.hypot, a, b)
    np.testing.assert_array_equal(pieces, np.hypot(a, b), strict=True)


def test_a_thread_can_work_on_after_the_main_one_ends():
    script = """
import threading, gpubin
from gpubin.demo import degraded_page
scan, truth = degraded_page(600, 500, seed=0)
gpubin.set_num_threads(2)
def fm(): return gpubin.evaluate(gpubin.binarize(scan), truth).fm
def late(expected): threading.main_thread().join(); print(fm() == expected)
threading.Thread(target=late, args=[fm()]).start()
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "True\n"


def test_parts_share_the_threads_and_pass_on_errors():
    gpubin.set_num_threads(6)
    assert in_threads(lambda part: (part, num_threads()), "abc") == [("a", 2), ("b", 2), ("c", 2)]
    with pytest.raises(ZeroDivisionError):
        in_threads(lambda part: 1 / part, [2, 1, 0])
    assert num_threads() == 6
