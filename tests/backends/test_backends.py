"""Choosing a backend, the self-check, and the kernels under sanitizers."""

import contextlib
import importlib.util
import os
import subprocess
import sys
import time
from functools import partial
from unittest import mock

import numpy as np
import pytest
from emulator import EmulatedDevice, run_sanitized_pytest
from emulator.compiler import kernels_of
from support.pages import strokes

import gpubin
from gpubin.api.dispatch import batches
from gpubin.backends import choice, self_check
from gpubin.backends.cuda.sources import source_text
from gpubin.backends.cuda.units import UNITS
from gpubin.backends.primitives import Primitives
from gpubin.backends.self_check_cases import ARRAY_CASES, CASES
from gpubin.backends.threads import in_threads, num_threads

PAGE = strokes((30, 40))


class FaultyDevice(EmulatedDevice):
    """It skips one kernel."""

    def __init__(self, skipped):
        super().__init__()
        self.skipped = skipped

    def launch(self, unit, kernel, *arguments):
        if kernel != self.skipped:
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


def test_auto_takes_a_device_whose_units_are_checked_once_at_their_first_use(plug_in):
    device, expected = plug_in(EmulatedDevice()), gpubin.binarize(PAGE, "gaussian", backend="cpu")
    np.testing.assert_array_equal(gpubin.binarize(PAGE, "gaussian"), expected)
    own = ["blur_down", "threshold_blur"]
    assert device.launches == ["blur_down", "blur", *own, *own]
    device.launches.clear()
    np.testing.assert_array_equal(gpubin.binarize(PAGE, "gaussian"), expected)
    assert device.launches == own


def test_auto_keeps_light_methods_on_the_cpu_unless_the_page_is_on_the_gpu(plug_in, monkeypatch):
    device = plug_in(EmulatedDevice())
    gpubin.binarize(PAGE, "sauvola")
    assert device.launches == []
    monkeypatch.setattr(choice, "cuda_index", lambda array: 0)
    gpubin.binarize(device.upload(PAGE), "sauvola")
    assert device.launches[-1] == "threshold_moments"


@pytest.mark.parametrize(
    ("skipped", "blamed", "call"),
    [
        ("look_up", "look_up", partial(gpubin.binarize, PAGE, "su")),
        ("band_starts", "window_moments", partial(gpubin.binarize, PAGE, "isauvola")),
        ("convolve_4", "logits", partial(gpubin.binarize, PAGE, "unet")),
        ("cell_depths", "colour_contexts", partial(gpubin.binarize, PAGE)),
        ("confusion_and_drd", "confusion", lambda **how: gpubin.evaluate(PAGE > 99, PAGE > 80, **how).fm),
    ],
)
def test_a_device_that_fails_is_passed_over_with_one_warning_or_refused(plug_in, skipped, blamed, call):
    device = plug_in(FaultyDevice(skipped))
    with pytest.warns(RuntimeWarning, match=f"failed its self-check: {blamed}.*report it") as caught:
        first = call()
    device.launches.clear()
    np.testing.assert_array_equal([first, call()], [call(backend="cpu")] * 2)
    assert (len(caught), device.launches) == (1, [])
    with pytest.raises(RuntimeError, match="failed its self-check"):
        call(backend="cuda")


def test_a_full_device_is_not_taken_for_a_faulty_one(plug_in):
    device = plug_in(EmulatedDevice())
    with mock.patch.object(device, "launch", side_effect=MemoryError), pytest.raises(MemoryError):
        gpubin.binarize(PAGE, "otsu", backend="cuda")
    gpubin.binarize(PAGE, "otsu", backend="cuda")
    assert device.launches == ["histogram", "histogram", "threshold_global"]


@pytest.mark.parametrize(("quiet_seconds", "notices"), [(0.01, 1), (600, 0)])
def test_a_slow_first_use_is_announced_once(plug_in, monkeypatch, caplog, quiet_seconds, notices):
    monkeypatch.setattr(self_check, "_QUIET_SECONDS", quiet_seconds)
    device = EmulatedDevice()
    monkeypatch.setattr(device, "activate", lambda: time.sleep(0.05) or contextlib.nullcontext())
    plug_in(device)
    gpubin.binarize(PAGE, "otsu", backend="cuda")
    assert caplog.text.count("compiling its GPU kernels") == notices


def test_a_child_forked_after_cuda_started_leaves_the_device_alone(plug_in, monkeypatch):
    plug_in(EmulatedDevice())
    assert choice.resolve_name("auto") == "cuda"
    child = os.getpid() + 1
    monkeypatch.setattr(os, "getpid", lambda: child)
    with pytest.warns(RuntimeWarning, match="does not survive a fork"):
        assert choice.resolve_name("auto") == "cpu"
    with pytest.raises(RuntimeError, match="spawn"):
        gpubin.binarize(PAGE, backend="cuda")


def test_a_sound_device_passes_its_self_check_of_every_kernel_and_primitive(plug_in):
    device, launched = EmulatedDevice(), set()
    launch = device.launch
    device.launch = lambda unit, kernel, *rest: launched.add((unit, kernel)) or launch(unit, kernel, *rest)
    plug_in(device)
    assert choice.survey()[0].usable
    gpubin.binarize(PAGE, backend="cuda")  # which brings the definition of its contexts
    assert launched == {(unit, kernel) for unit in UNITS for kernel in kernels_of(source_text(unit))}
    names = {name for cases in (*CASES.values(), ARRAY_CASES) for name in cases}
    assert Primitives.__abstractmethods__ - names == {"download"}


@pytest.mark.skipif(importlib.util.find_spec("cupy") is not None, reason="CuPy is installed")
def test_a_named_backend_that_cannot_run_raises():
    with pytest.raises(RuntimeError, match="CuPy is not installed"):
        gpubin.binarize(PAGE, backend="cuda")
    assert choice.resolve_name("auto") == "cpu"


def test_batches_are_cut_to_fit_the_devices_memory(plug_in):
    device = plug_in(EmulatedDevice(free_bytes=3 << 20))
    pages = [strokes((30, 40), seed=seed) for seed in range(5)]
    results = gpubin.binarize_batch(pages, "otsu", backend="cuda")
    assert device.launches.count("threshold_global") == 3
    assert all(map(np.array_equal, results, gpubin.binarize_batch(pages, "otsu", backend="cpu")))


def test_the_tables_of_16_bit_pages_are_budgeted(plug_in):
    free = 1 << 30
    plug_in(EmulatedDevice(free_bytes=free))
    largest = max(len(indices) for _, indices in batches([np.zeros((64, 64), np.uint16)] * 6000, "cuda"))
    assert 1 < largest <= free // (20 * 65536 * 8)  # room for twenty tables of float64 each


def test_the_kernels_are_clean_under_sanitizers():
    kinds = "mixed_batch or many_tiles or disturb or integral or lehmer or against_brute or in_bounds"
    chosen = f"(cuda and ({kinds})) or passes_its_self_check"
    files = [
        "algorithms/test_thresholds.py",
        "algorithms/test_every_method.py",
        "primitives/windows",
        "primitives/metrics",
        "primitives/networks/test_network_kernels.py",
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


@pytest.mark.parametrize(
    ("is_built_elsewhere", "error", "advice"),
    [
        (True, ModuleNotFoundError, "not the installed copy"),
        (False, ModuleNotFoundError, "Install a C++17 compiler"),
        (True, ImportError, "Install a C++17 compiler"),  # found, and does not load
    ],
)
def test_a_clone_that_hides_the_installed_copy_is_not_blamed_on_the_compiler(
    is_built_elsewhere, error, advice, tmp_path, monkeypatch
):
    (tmp_path / "gpubin").mkdir()
    (tmp_path / "gpubin" / ("_native.abi3.so" if is_built_elsewhere else "__init__.py")).touch()
    with monkeypatch.context() as patch:
        patch.setattr("sys.path", [str(tmp_path)])
        patch.setattr(choice, "CpuPrimitives", mock.Mock(side_effect=error))
        reason = choice._open_cpu.__wrapped__().reason
    assert advice in reason
