"""What a user is told when a GPU is there and cannot be used."""

import ctypes
import warnings
from types import SimpleNamespace

import pytest
from emulator import EmulatedDevice

from gpubin.backends import choice, gpu_advice

TOO_OLD = RuntimeError(
    "cudaErrorInsufficientDriver: CUDA driver version is insufficient for CUDA runtime version"
)


@pytest.fixture
def machine(monkeypatch):
    """machine(the driver's version, what CuPy raises) gives the warnings of a first call with "auto"."""

    def first_call(version, error):
        def read_version(pointer):
            pointer._obj.value = version
            return 0

        def load(name):
            if version is None:
                raise OSError(name)
            return SimpleNamespace(cuDriverGetVersion=read_version)

        def current_index():
            raise error

        cupy = SimpleNamespace(
            util=SimpleNamespace(find_spec=lambda name: error),
            import_module=lambda name: SimpleNamespace(current_index=current_index),
        )
        with monkeypatch.context() as patch, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            patch.setattr(ctypes, "CDLL", load)
            patch.setattr(choice, "importlib", cupy)
            patch.setattr(choice, "_why_no_gpu", choice._why_no_gpu.__wrapped__)
            assert choice.resolve_name("auto") == "cpu"
        return [str(warning.message) for warning in caught]

    monkeypatch.setattr(choice, "_warned", set())
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    return first_call


@pytest.mark.parametrize(
    ("version", "error", "cause", "remedy"),
    [
        (12040, None, "CuPy is not installed", "its cuda12 extra"),
        (13000, None, "CuPy is not installed", "its cuda13 extra"),
        (11080, None, "CuPy is not installed", "only CUDA 11: update it"),
        (12040, TOO_OLD, "InsufficientDriver", "uninstall CuPy, and install gpubin with its cuda12 extra"),
        (11080, TOO_OLD, "InsufficientDriver", "update the NVIDIA driver"),
        (13000, ImportError("libcudart.so.12"), "libcudart", "its cuda13 extra"),
    ],
)
def test_passing_over_a_gpu_says_why_and_what_to_do(machine, version, error, cause, remedy):
    [warning] = machine(version, error)
    assert cause in warning
    assert remedy in warning


@pytest.mark.parametrize(
    ("version", "error"), [(None, None), (None, TOO_OLD), (13000, RuntimeError("cudaErrorNoDevice"))]
)
def test_without_a_gpu_nothing_is_said(machine, version, error):
    assert machine(version, error) == []


def test_nor_if_the_gpu_is_hidden(machine, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert machine(13000, None) == []


@pytest.mark.parametrize(
    ("error", "remedy"),
    [
        (RuntimeError('Failure finding "libnvrtc.so.12": No such file'), "needs NVRTC"),
        (RuntimeError('catastrophic error: cannot open source file "cuda_fp16.h"'), "CUDA's headers"),
        (RuntimeError("nvrtc: error: invalid value for --gpu-architecture (-arch)"), "older than Turing"),
        (MemoryError("Out of memory allocating 512 bytes"), "Free some"),
        (RuntimeError("cudaErrorUnknown"), gpu_advice.REPORT_IT),
    ],
)
def test_a_self_check_that_cannot_run_has_a_remedy(monkeypatch, error, remedy):
    def launch(*arguments):
        raise error

    device = EmulatedDevice()
    monkeypatch.setattr(device, "launch", launch)
    reason, surprising = choice._checked(device)
    assert (str(error) in reason, remedy in reason, surprising) == (True, True, True)
