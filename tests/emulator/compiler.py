"""Builds CUDA source text into a host library with g++, cached on disk by content."""

import functools
import hashlib
import os
import re
import subprocess
import tempfile
from pathlib import Path

HEADERS = Path(__file__).parent
CACHE = HEADERS.parents[1] / "build" / "emulator"


def _has_fma() -> bool:
    features = Path("/proc/cpuinfo")
    return features.exists() and " fma " in features.read_text()


_NVRTC_MACROS = ("-D__CUDACC__", "-D__CUDACC_RTC__", "-D__CUDA_ARCH__=750")
_FLAGS = (
    *("-O2", "-std=c++17", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing"),
    *("-shared", "-fPIC", "-fvisibility=hidden"),
    "-fcf-protection=none",  # a shadow stack would refuse the fibers' switch
    *["-mfma"] * _has_fma(),  # else each fmaf() of a convolution is a call
)
_SANITIZE = (
    "-O1",  # quicker to compile, which is most of the time that these builds take
    *("-g1", "-fno-sanitize-recover=all", "-fsanitize=address,bounds"),
    # Undefined behaviour on which a GPU and this CPU may well disagree.
    "-fsanitize=alignment,shift,signed-integer-overflow,integer-divide-by-zero,float-cast-overflow",
)

_MARKERS = ("-D__global__=@kernel", "-D__launch_bounds__(threads, ...)=@[threads]@")
_KERNEL = re.compile(r"@kernel\s+(?:void\s+)?(?:@\[(.*?)\]@\s*)?(?:void\s+)?(\w+)\s*\(", re.DOTALL)


class CompileError(RuntimeError):
    """The compiler refused the source."""


def gxx(*arguments: str, source: str = "") -> str:
    done = subprocess.run(["g++", *arguments], input=source, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise CompileError(done.stderr)
    return done.stdout


def build(source: str, *, sanitize: bool) -> Path:
    """The library for this source. Concurrent builds are safe: each renames a finished file into place."""
    flags = _FLAGS + (_SANITIZE if sanitize else ())
    key = hashlib.sha256(repr((_toolchain(), flags, source)).encode()).hexdigest()
    library = CACHE / f"{key[:24]}.so"
    if not library.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            # Errors and sanitizer reports cite lines of this file.
            listing = library.with_suffix(".cu")
            Path(scratch, "unit.cu").write_text(source, encoding="utf-8")
            os.replace(Path(scratch, "unit.cu"), listing)
            built = Path(scratch, "unit.so")
            gxx(*flags, f"-I{HEADERS}", "-o", str(built), "-xc++", "-", source=_program(source, listing))
            os.replace(built, library)
    return library


@functools.cache
def _toolchain() -> tuple[str, ...]:
    """All else that a library depends on."""
    files = [Path(__file__), *sorted(HEADERS.glob("*.h"))]
    return gxx("--version"), gxx("-dumpmachine"), *(file.read_text(encoding="utf-8") for file in files)


def kernels_of(source: str) -> dict[str, str]:
    """Each kernel's most threads. They are read after preprocessing, as macros may write kernels."""
    marked = gxx("-E", "-P", *_NVRTC_MACROS, *_MARKERS, "-xc++", "-", source=source)
    return {name: bounds or "emu::kMaxThreads" for bounds, name in _KERNEL.findall(marked)}


def _program(source: str, listing: Path) -> str:
    kernels = kernels_of(source)
    return "\n".join(
        [
            '#include "launch.h"',
            '#include "shim.h"',
            # Defined only now, because system headers take them to mean nvcc.
            *("#define " + macro[2:].replace("=", " ") for macro in _NVRTC_MACROS),
            # Internal linkage gets the shared arrays of templates their red zones.
            "namespace { namespace unit {",
            f'#include "{listing}"',
            *(f"constexpr unsigned emu_bounds_{name} = {bounds};" for name, bounds in kernels.items()),
            "}}",
            *(f"EMU_EXPORT({name}, unit::emu_bounds_{name})" for name in kernels),
        ]
    )
