"""Why a GPU cannot be used, and what to do about it."""

import ctypes
import os
import sys

REPORT_IT = "Update the driver and CuPy; if that does not help, report it with the output of `gpubin doctor`"
_OLDEST_CUDA = 12


def driver_cuda() -> int | None:
    """The newest major version of CUDA that NVIDIA's driver runs, if there is one and it may show a GPU.

    It does not start CUDA, so the process may still fork.
    """
    if os.environ.get("CUDA_VISIBLE_DEVICES", "0").strip() in ("", "-1"):
        return None
    version = ctypes.c_int()
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
        failed = driver.cuDriverGetVersion(ctypes.byref(version))
    except (OSError, AttributeError):
        return None
    return None if failed else version.value // 1000


def install_advice() -> str:
    cuda = driver_cuda()
    if cuda is None:
        return "Install gpubin with its cuda12 or cuda13 extra, if this machine has an NVIDIA GPU"
    if cuda < _OLDEST_CUDA:
        return f"The NVIDIA driver runs only CUDA {cuda}: update it, and install gpubin with its cuda13 extra"
    return f"Install gpubin with its cuda{min(cuda, 13)} extra"


def is_out_of_memory(error: Exception) -> bool:
    """CuPy's pool raises a MemoryError; the CUDA runtime says it in words."""
    return isinstance(error, MemoryError) or "out of memory" in str(error)


def explained(error: Exception) -> str:
    """The error in brackets, and its remedy."""
    text = " ".join(str(error).split())
    return f"({type(error).__name__}: {text[:400]}). {_remedy(error, text.lower())}"


def _remedy(error: Exception, text: str) -> str:
    def says(*phrases: str) -> bool:
        return any(phrase in text for phrase in phrases)

    if is_out_of_memory(error):
        return "Free some of the GPU's memory, or choose another with CUDA_VISIBLE_DEVICES"
    if says("nodevice", "no device"):
        return "Check that `nvidia-smi` lists a GPU, and that CUDA_VISIBLE_DEVICES does not hide it"
    if says("insufficientdriver", "unsupported_ptx", "drivermismatch"):
        if driver_cuda() == _OLDEST_CUDA:
            return "Update the NVIDIA driver; or uninstall CuPy, and install gpubin with its cuda12 extra"
        return "Install or update the NVIDIA driver"
    if says("gpu-architecture", "no_binary_for_gpu"):
        return "This CUDA does not know the GPU: one older than Turing needs the cuda12 extra, and a new one cuda13"
    is_missing = says("libnvrtc", "nvrtc64", "nvrtc-builtins", "open source file", "headers", "cuda_path")
    if is_missing or isinstance(error, ImportError):
        return f"CuPy needs NVRTC and CUDA's headers, and only one CuPy may be installed. {install_advice()}"
    return REPORT_IT
