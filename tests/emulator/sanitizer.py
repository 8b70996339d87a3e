"""Runs kernels under AddressSanitizer, which has to be in a process from its start."""

import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from emulator.compiler import gxx

SWITCH = "GPUBIN_EMULATOR_SANITIZE"

_TESTS = Path(__file__).parents[1]
_RED_ZONE = 1 << 16  # wide enough for an index that is a whole row out
_ALIGNMENT = 16  # of the widest load


def run_sanitized(snippet: str) -> subprocess.CompletedProcess[str]:
    """Runs Python code in which `EmulatedDevice()` sanitizes. A finding ends it, with a report on stderr."""
    return _run_python("-c", snippet)


def run_sanitized_pytest(*selection: str) -> subprocess.CompletedProcess[str]:
    """Likewise for pytest's arguments, with paths relative to the repository."""
    # Capturing file descriptors would swallow the report of a process that dies.
    return _run_python("-m", "pytest", "--capture=sys", "-p", "no:cacheprovider", *selection)


def _run_python(*arguments: str) -> subprocess.CompletedProcess[str]:
    # Without libstdc++ at start-up, the sanitizer aborts at the first C++ exception of any extension.
    preload = [gxx(f"-print-file-name={name}").strip() for name in ("libasan.so", "libstdc++.so")]
    paths = [str(_TESTS), str(_TESTS.parent), os.environ.get("PYTHONPATH")]
    environment = os.environ | {
        SWITCH: "1",
        "LD_PRELOAD": " ".join(preload),
        # Python leaks by design, and the sanitizer's fake stacks know nothing of fibers. Kernels get no
        # memory that can be freed under them, so a quarantine and its traces would only slow Python down.
        "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0:quarantine_size_mb=0:malloc_context_size=0",
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
    }
    return subprocess.run(
        [sys.executable, *arguments], cwd=_TESTS.parent, env=environment, capture_output=True, text=True
    )


def is_loaded() -> bool:
    return hasattr(ctypes.CDLL(None), "__asan_init")


@contextmanager
def between_red_zones(arrays: Sequence[np.ndarray], written: Sequence[bool]) -> Iterator[list[int]]:
    """Yields the addresses of guarded copies, and copies the written ones back.

    In place, an overrun of a view, or of a block from NumPy's cache, would land in valid memory.
    """
    runtime = ctypes.CDLL(None)
    spans = [(array.ctypes.data, array.ctypes.data + array.nbytes) for array in arrays]
    addresses = [0] * len(arrays)
    arenas = []
    try:
        for start, end, members in _overlapping(spans):
            arena = np.empty(end - start + 2 * _RED_ZONE, np.uint8)
            arenas.append(arena)
            copy = arena.ctypes.data + _RED_ZONE
            copy += (start - copy) % _ALIGNMENT  # a misaligned view stays misaligned
            _mark(runtime["__asan_poison_memory_region"], arena.ctypes.data, arena.nbytes)
            _mark(runtime["__asan_unpoison_memory_region"], copy, end - start)
            ctypes.memmove(copy, start, end - start)
            for i in members:
                addresses[i] = copy + spans[i][0] - start
        yield addresses
        for array, address, is_written in zip(arrays, addresses, written, strict=True):
            if is_written:
                ctypes.memmove(array.ctypes.data, address, array.nbytes)
    finally:
        for arena in arenas:
            _mark(runtime["__asan_unpoison_memory_region"], arena.ctypes.data, arena.nbytes)


def _mark(function, address: int, size: int) -> None:
    function(ctypes.c_void_p(address), ctypes.c_size_t(size))


def _overlapping(spans: Sequence[tuple[int, int]]) -> list[tuple[int, int, list[int]]]:
    """Groups spans that share memory, so that arguments which alias still do."""
    groups: list[tuple[int, int, list[int]]] = []
    for i in sorted(range(len(spans)), key=spans.__getitem__):
        start, end = spans[i]
        if groups and start < groups[-1][1]:
            first, last, members = groups.pop()
            groups.append((first, max(last, end), [*members, i]))
        else:
            groups.append((start, end, [i]))
    return groups
