"""Compiles CUDA source with NVRTC, which needs no driver, and reads what ptxas says of each kernel."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from cuda.bindings import nvrtc

from emulator.compiler import CompileError
from gpubin.backends.cuda.sources import COMPILE_OPTIONS

ARCHITECTURES = (75, 80, 90, 120)
CUPY_OPTIONS = (*COMPILE_OPTIONS, "-ftz=true")
MAX_SHARED_BYTES = 48 * 1024

_FUSED = re.compile(r"\b(?:fma|mad)(?:\.\w+)*\.f32\b")
_FLOAT64 = re.compile(r"\b[a-z]\w*(?:\.\w+)*\.f64\b")


class Resources(NamedTuple):
    registers: int
    shared_bytes: int
    stack_bytes: int
    spill_bytes: int


class Compiled(NamedTuple):
    ptx: str
    log: str
    kernels: dict[str, Resources]


def compile_source(source: str, architecture: int, options: Sequence[str] = CUPY_OPTIONS) -> Compiled:
    flags = [flag.encode() for flag in (*options, f"-arch=sm_{architecture}", "--ptxas-options=-v")]
    (program,) = _checked(nvrtc.nvrtcCreateProgram(source.encode(), b"unit.cu", 0, [], []))
    try:
        (status,) = nvrtc.nvrtcCompileProgram(program, len(flags), flags)
        log = _read(program, nvrtc.nvrtcGetProgramLogSize, nvrtc.nvrtcGetProgramLog)
        if status != nvrtc.nvrtcResult.NVRTC_SUCCESS:
            raise CompileError(log)
        return Compiled(_read(program, nvrtc.nvrtcGetPTXSize, nvrtc.nvrtcGetPTX), log, parse_log(log))
    finally:
        nvrtc.nvrtcDestroyProgram(program)


def parse_log(log: str) -> dict[str, Resources]:
    """A kernel's stack and spills include those of the functions listed under it."""
    _, *pieces = re.split(r"Compiling entry function '(\w+)'", log)
    return {
        name: Resources(
            registers=_total(r"Used (\d+) registers", text),
            shared_bytes=_total(r"(\d+) bytes smem", text),
            stack_bytes=_total(r"(\d+) bytes stack frame", text),
            spill_bytes=_total(r"(\d+) bytes spill", text),
        )
        for name, text in zip(pieces[::2], pieces[1::2], strict=True)
    }


def find_faults(source: str, architecture: int, options: Sequence[str] = CUPY_OPTIONS) -> list[str]:
    """Whatever would make the source slow on a GPU, or its results differ from the CPU's."""
    compiled = compile_source(source, architecture, options)
    faults = [line for line in compiled.log.splitlines() if re.search(r"\bwarning[ :]", line)]

    # A log in another format must not pass for a clean one.
    entries = set(re.findall(r"\.entry (\w+)", compiled.ptx))
    if not entries or entries != {name for name, used in compiled.kernels.items() if used.registers}:
        faults.append("no kernels, or no report from ptxas on some")
    for name, used in compiled.kernels.items():
        if name.startswith("_Z"):
            faults.append(f'{name}: not extern "C"')
        if used.spill_bytes:
            faults.append(f"{name}: spills {used.spill_bytes} bytes")
        if used.stack_bytes:
            faults.append(f"{name}: a stack frame of {used.stack_bytes} bytes")
        if used.shared_bytes > MAX_SHARED_BYTES:
            faults.append(f"{name}: {used.shared_bytes} bytes of shared memory")

    if doubles := sorted(set(_FLOAT64.findall(compiled.ptx))):
        faults.append(f"float64 instructions: {', '.join(doubles)}")
    if "--fmad=false" not in options and (fused := len(_FUSED.findall(compiled.ptx))):
        # Those of fmaf() and the maths library stay when contraction is off.
        uncontracted = [*(option for option in options if "fmad" not in option), "--fmad=false"]
        if fused > len(_FUSED.findall(compile_source(source, architecture, uncontracted).ptx)):
            faults.append("fused multiply-adds from contraction")
    return faults


def _total(pattern: str, text: str) -> int:
    return sum(map(int, re.findall(pattern, text)))


def _checked(result: tuple[Any, ...]) -> tuple[Any, ...]:
    if result[0] != nvrtc.nvrtcResult.NVRTC_SUCCESS:
        raise RuntimeError(f"NVRTC failed with {result[0]!r}")
    return result[1:]


def _read(program: Any, get_size: Any, get_text: Any) -> str:
    (size,) = _checked(get_size(program))
    text = bytearray(size)
    _checked(get_text(program, text))
    return text.rstrip(b"\0").decode()
