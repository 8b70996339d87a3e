"""Every unit compiles with the compiler that CuPy uses, into code fit for a GPU."""

import pytest

pytest.importorskip("cuda.bindings.nvrtc")

from emulator import CompileError
from emulator.nvrtc import ARCHITECTURES, compile_source, find_faults

from gpubin.backends.cuda.sources import kernel_folder, source_text
from gpubin.backends.cuda.units import PAGE_LEVELS, UNITS

# 64 values stay live across a loop, and the bounds leave 32 registers per thread.
SPILLING = """
extern "C" __global__ void __launch_bounds__(1024, 2) k(float* x, int n) {
    float live[64];
    #pragma unroll
    for (int i = 0; i < 64; ++i) live[i] = x[i + threadIdx.x];
    for (int round = 0; round < n; ++round) {
        #pragma unroll
        for (int i = 0; i < 64; ++i) live[i] *= live[(i + 1) % 64];
    }
    #pragma unroll
    for (int i = 0; i < 64; ++i) x[i + threadIdx.x] = live[i];
}
"""


def kernel(body):
    return f'extern "C" __global__ void k(float* x, int n) {{ {body} }}'


def unit_name(unit):
    return "-".join([unit.file, *(value for _, value in unit.defines)])


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("unit", UNITS, ids=unit_name)
def test_unit_compiles_cleanly(unit, architecture):
    faults = find_faults(source_text(unit), architecture)
    # That unit's float64 is per grey level, not per pixel, and gives the CPU's bits.
    assert [fault.partition(":")[0] for fault in faults] == ["float64 instructions"] * (
        unit == PAGE_LEVELS
    ), faults


def test_every_kernel_file_is_a_unit():
    files = {path.relative_to(kernel_folder()).as_posix() for path in kernel_folder().rglob("*.cu")}
    assert files
    assert files == {unit.file for unit in UNITS}


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        (SPILLING, "spills"),
        (kernel("float a[99]; for (int i = 0; i < n; ++i) a[i] = x[i]; *x = a[n / 2];"), "stack frame"),
        (kernel("*x *= 0.1;"), "float64"),
        (kernel("int unused; *x = 0;"), "warning"),
        ("__global__ void k(float* x) { *x = 0; }", 'not extern "C"'),
        ("", "no kernels"),
    ],
    ids=["spill", "stack", "double", "warning", "mangled", "empty"],
)
def test_a_fault_is_found(source, fault):
    assert fault in "\n".join(find_faults(source, 80))


def test_contraction_is_found_and_a_requested_fma_is_not():
    source = kernel("x[0] = x[1] * x[2] + x[3]; x[4] = fmaf(x[5], x[6], x[7]);")
    assert find_faults(source, 80) == []
    assert find_faults(source, 80, options=()) == ["fused multiply-adds from contraction"]


def test_shared_memory_is_measured_and_limited():
    def sharing(floats):
        return kernel(f"__shared__ float s[{floats}]; s[threadIdx.x] = *x; __syncthreads(); *x = s[n];")

    assert compile_source(sharing(12288), 80).kernels["k"].shared_bytes == 48 * 1024
    assert find_faults(sharing(12288), 80) == []
    with pytest.raises(CompileError, match="too much shared data"):
        find_faults(sharing(12289), 80)


def test_a_host_header_does_not_compile():
    with pytest.raises(CompileError, match="cstdint"):
        compile_source("#include <cstdint>\n" + kernel(""), 80)
