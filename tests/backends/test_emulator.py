"""The emulator is the evidence that the kernels work, so show that it computes rightly and catches faults."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from emulator import (
    CompileError,
    DeadlockError,
    EmulatedDevice,
    LaunchError,
    run_sanitized,
    run_sanitized_pytest,
)

SCAN = """
constexpr int kThreads = 256;

template <class T> __device__ __forceinline__ T block_scan(T value) {
    __shared__ T totals[kThreads / 32];
    const int lane = threadIdx.x % 32, warp = threadIdx.x / 32;
    for (int step = 1; step < 32; step *= 2) {
        const T below = __shfl_up_sync(~0u, value, step);
        if (lane >= step) value += below;
    }
    if (lane == 31) totals[warp] = value;
    __syncthreads();
    for (int w = 0; w < warp; ++w) value += totals[w];
    return value;
}

extern "C" __global__ void __launch_bounds__(kThreads)
scan(const unsigned* __restrict__ in, unsigned long long* __restrict__ out, int count) {
    const int i = blockIdx.x * blockDim.x + threadIdx.x;
    const unsigned long long sum = block_scan<unsigned long long>(i < count ? in[i] : 0);
    if (i < count) out[i] = sum;
}
"""

SMALL = """
#define KERNEL(name, ...) extern "C" __global__ void name(__VA_ARGS__)
#define T threadIdx.x

KERNEL(shuffles, const float* in, float* out, int width) {
    out[T] = __shfl_sync(~0u, in[T], 11, width);
    out[T + 32] = __shfl_up_sync(~0u, in[T], 3, width);
    out[T + 64] = __shfl_down_sync(~0u, in[T], 3, width);
    out[T + 96] = __shfl_xor_sync(~0u, in[T], 5, width);
}
KERNEL(votes, unsigned* out) {
    unsigned* row = out + 7 * T;
    const unsigned half = T % 32 < 16 ? 0xFFFFu : 0xFFFF0000u;
    row[0] = __ballot_sync(half, T % 3 == 0);
    row[1] = __any_sync(~0u, T == 40);
    row[2] = __all_sync(~0u, T != 40);
    row[3] = __syncthreads_count(T % 3 == 0);
    row[4] = __syncthreads_or(T == 40);
    row[5] = __syncthreads_or(0);
    row[6] = __popc(T) + __popcll(1ull << T) + 100 * __clz(T) + 10000 * __ffs(T);
}
KERNEL(atomics, int* out) {
    const int i = blockIdx.x * blockDim.x + T;
    atomicAdd(out, i), atomicMin(out + 1, -i), atomicMax(out + 2, i), atomicOr(out + 3, i);
    if (atomicCAS(out + 4, 0, 7) == 0) atomicAdd(out + 5, 1);
    if (atomicExch(out + 6, 9) == 0) atomicAdd(out + 7, 1);
}
KERNEL(scalars, long long* out, unsigned char a, unsigned short b, int c, long long d, float e) {
    out[0] = a, out[1] = b, out[2] = c, out[3] = d, out[4] = __float_as_uint(e);
}
KERNEL(multiply_add, float* out, float a, float b, float c) { *out = a * b + c; }
KERNEL(arrival, int* order, int* next) { order[atomicAdd(next, 1)] = blockIdx.x * blockDim.x + T; }
KERNEL(early_return, int* out) {
    __shared__ int cells[40];
    if (T >= 40) return;
    cells[T] = T;
    __syncwarp();
    __syncthreads();
    out[T] = cells[39 - T];
}
template <class V> __device__ V* cells() { __shared__ V memory[8]; return memory; }
KERNEL(stale_shared, unsigned* out) { out[blockIdx.x] = cells<unsigned>()[T]; cells<unsigned>()[T] = 1; }

KERNEL(divergent_barrier) {
    if (T < 32) __syncthreads();
    else __syncthreads();
}
KERNEL(exited_lane) { if (T != 5) __shfl_down_sync(~0u, 1, 1); }
KERNEL(barrier_against_shuffle) { if (T % 2) __syncthreads(); else __shfl_sync(~0u, 1, 0); }
KERNEL(mask_without_caller) { __ballot_sync(1, 1); }

KERNEL(poke_global, int* out, int i) { out[i] = 1; }
KERNEL(poke_shared, int* out, int i) { __shared__ int row[8]; row[i] = 1; *out = row[T]; }
KERNEL(poke_shared_pointer, int* out, int i) { cells<int>()[i] = 1; *out = cells<int>()[T]; }
KERNEL(write_then_read, int* a, const int* b) { a[1] = 5; a[0] = b[0]; }
"""


@pytest.fixture
def device():
    return EmulatedDevice()


def run_small(device, kernel, size, dtype, *scalars, blocks=1, threads=1):
    out = device.upload(np.zeros(size, dtype))
    device.launch(SMALL, kernel, blocks, threads, [out, *scalars])
    return device.download(out)


def scan_is_right(device, source):
    values = np.random.default_rng(0).integers(2**32, size=(40, 256), dtype=np.uint32)
    count = values.size - 77
    out = device.xp.empty(count, dtype=device.xp.uint64, device=device.handle)
    device.launch(source, "scan", 40, 256, [device.upload(values.ravel()[:count]), out, np.int32(count)])
    return np.array_equal(device.download(out), values.cumsum(axis=1, dtype=np.uint64).ravel()[:count])


def test_block_scan_equals_numpy(device):
    assert scan_is_right(device, SCAN)


def test_a_removed_barrier_gives_wrong_results(device):
    assert not scan_is_right(device, SCAN.replace("__syncthreads();", ""))


def test_launches_from_several_threads_do_not_mix():
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda seed: scan_is_right(EmulatedDevice(seed=seed), SCAN), range(16)))


@pytest.mark.parametrize("width", [8, 32])
def test_shuffles(device, width):
    values = np.arange(32, dtype=np.float32) + 0.5
    out = device.upload(np.zeros((4, 32), np.float32))
    device.launch(SMALL, "shuffles", 1, 32, [device.upload(values), out, np.int32(width)])
    groups = values.reshape(-1, width)
    expected = [
        np.repeat(groups[:, 11 % width], width),
        np.hstack([groups[:, :3], groups[:, :-3]]).ravel(),
        np.hstack([groups[:, 3:], groups[:, -3:]]).ravel(),
        values[np.arange(32) ^ 5],
    ]
    np.testing.assert_array_equal(device.download(out), expected)


def test_votes_and_bit_counts(device):
    def row(t):
        ballot = sum(1 << other % 32 for other in range(0, 64, 3) if other // 16 == t // 16)
        bits = t.bit_count() + 1 + 100 * (32 - t.bit_length()) + 10000 * (t & -t).bit_length()
        return [ballot, t >= 32, t < 32, 22, 1, 0, bits]

    assert run_small(device, "votes", (64, 7), np.uint32, threads=64).tolist() == list(map(row, range(64)))


def test_atomics(device):
    out = run_small(device, "atomics", 8, np.int32, blocks=6, threads=50)
    assert out.tolist() == [sum(range(300)), -299, 299, 511, 7, 1, 9, 1]


def test_scalars_arrive_whole(device):
    scalars = np.uint8(200), np.uint16(60000), np.int32(-5), np.int64(-(2**40)), np.float32(1)
    out = run_small(device, "scalars", 5, np.int64, *scalars)
    assert out.tolist() == [200, 60000, -5, -(2**40), 0x3F800000]


def test_denormals_are_flushed_during_a_launch_only(device):
    tiny = np.float32(1e-20)
    assert run_small(device, "multiply_add", 1, np.float32, tiny, tiny, np.float32(0)).view(np.uint32) == 0
    assert (tiny * tiny).view(np.uint32) != 0


def test_returned_threads_do_not_block_a_barrier(device):
    assert run_small(device, "early_return", 40, np.int32, threads=1024).tolist() == list(range(39, -1, -1))


def test_blocks_warps_and_lanes_run_in_varying_order(device):
    firsts = []
    for _ in range(20):
        order = run_small(
            device, "arrival", 768, np.int32, device.upload(np.zeros(1, np.int32)), blocks=6, threads=128
        )
        assert sorted(order) == list(range(768))
        firsts.append(np.unravel_index(order[0], (6, 4, 32)))
    assert all(len(set(level)) > 1 for level in zip(*firsts, strict=True))


def test_uninitialised_memory_is_garbage():
    device = EmulatedDevice(sanitize=False)
    assert run_small(device, "stale_shared", 3, np.uint32, blocks=3).tolist() == [0xCDCDCDCD] * 3
    empty = device.xp.empty(3, dtype=device.xp.uint16, device=device.handle)
    assert device.download(empty).tolist() == [0xCDCD] * 3


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        ("divergent_barrier", "divergent barrier"),
        ("exited_lane", "have exited"),
        ("barrier_against_shuffle", "wait elsewhere"),
        ("mask_without_caller", "leaves out the calling lane"),
    ],
)
def test_a_deadlock_raises_and_leaves_the_device_usable(device, kernel, message):
    with pytest.raises(DeadlockError, match=message):
        device.launch(SMALL, kernel, 2, 64, [])
    assert run_small(device, "early_return", 40, np.int32, threads=64)[0] == 39


@pytest.mark.parametrize(
    ("position", "make", "message"),
    [
        (2, lambda device: 8, "not a Python int"),
        (2, lambda device: 8.0, "not a Python float"),
        (2, lambda device: True, "not a Python bool"),
        (2, lambda device: np.int64(8), "not a NumPy scalar of int64"),
        (2, lambda device: np.uint32(8), "not a NumPy scalar of uint32"),
        (2, lambda device: device.upload(np.array(8, np.int32)), "not a device array of int32"),
        (0, lambda device: np.uint32(0), "not a NumPy scalar of uint32"),
        (0, lambda device: device.upload(np.zeros(8, np.int32)), "not a device array of int32"),
        (0, lambda device: device.upload(np.zeros(16, np.uint32))[::2], "not a non-contiguous"),
        (0, lambda device: np.zeros(8, np.uint32), "not a host array"),
        (0, lambda device: device.xp.zeros(8, dtype=device.xp.uint32), "not a host array"),
    ],
)
def test_a_wrong_argument_is_rejected(device, position, make, message):
    arguments = [device.upload(np.zeros(8, np.uint32)), device.upload(np.zeros(8, np.uint64)), np.int32(8)]
    arguments[position] = make(device)
    with pytest.raises(LaunchError, match=f"argument {position} .* {message}"):
        device.launch(SCAN, "scan", 1, 256, arguments)


@pytest.mark.parametrize(
    ("kernel", "blocks", "threads", "message"),
    [
        ("scan", 0, 256, "blocks must be in"),
        ("scan", 2**31, 256, "blocks must be in"),
        ("scan", 1.0, 256, "blocks must be a Python int"),
        ("scan", (1,), 256, "blocks must be a Python int"),
        ("scan", 1, 0, "threads must be in"),
        ("scan", 1, 1025, "threads must be in"),
        ("scan", 1, 257, r"__launch_bounds__\(256\)"),
        ("scan", 1, 256, "takes 3 arguments, not 0"),
        ("scam", 1, 256, "no kernel named scam"),
    ],
)
def test_a_wrong_launch_is_rejected(device, kernel, blocks, threads, message):
    with pytest.raises(LaunchError, match=message):
        device.launch(SCAN, kernel, blocks, threads, [])


def test_a_compile_error_carries_the_diagnostic(device):
    with pytest.raises(CompileError, match="undeclared_name"):
        device.precompile([SCAN, 'extern "C" __global__ void broken() { undeclared_name(); }'])


def test_device_arrays_keep_apart_from_the_host(device):
    host = np.arange(6).reshape(2, 3)
    array = device.upload(host)
    assert not np.shares_memory(device.download(array), host)
    with pytest.raises(RuntimeError, match="device1"):
        np.asarray(array)
    with pytest.raises(ValueError, match="different devices"):
        array + device.xp.asarray(host)
    with pytest.raises(TypeError, match="host"):
        device.download(host)


def test_contiguous_copies_only_views_with_strides(device):
    array = device.upload(np.arange(6, dtype=np.int32))
    assert device.contiguous(array) is array
    copy = device.contiguous(array[::2])
    device.launch(SMALL, "poke_global", 1, 1, [copy, np.int32(1)])
    assert device.download(copy).tolist() == [0, 1, 4]


def test_launches_and_downloads_are_counted(device):
    run_small(device, "atomics", 8, np.int32)
    assert (device.launches, device.downloads) == (["atomics"], 1)


@pytest.mark.parametrize(
    ("use", "reads"),
    [
        (lambda xp, a: bool(a[0]), 1),
        (lambda xp, a: int(xp.sum(a)), 1),
        (lambda xp, a: float(a[0]), 1),
        (lambda xp, a: range(a[1]), 1),
        (lambda xp, a: a[a > 1], 1),
        (lambda xp, a: a[: a[1]], 1),
        (lambda xp, a: xp.nonzero(a), 1),
        (lambda xp, a: xp.repeat(a, a), 1),
        (lambda xp, a: xp.take(xp.clip(a[1:] * 2, a[0], a[3]), a[:2]), 0),
        (lambda xp, a: int(xp.asarray(1)), 0),
    ],
)
def test_implicit_host_reads_are_counted(device, use, reads):
    array = device.upload(np.arange(4))
    with device.counting_host_reads():
        use(device.xp, array)
    use(device.xp, array)
    assert device.downloads == reads


def test_aliased_arguments_share_memory(device):
    array = device.upload(np.zeros(3, np.int32))
    device.launch(SMALL, "write_then_read", 1, 1, [array, array[1:]])
    assert device.download(array).tolist() == [5, 5, 0]


@pytest.mark.parametrize(
    ("kernel", "inside", "outside", "report"),
    [
        ("poke_global", 7, 8, "AddressSanitizer: use-after-poison"),
        ("poke_global", 0, -1, "AddressSanitizer: use-after-poison"),
        ("poke_shared", 7, 8, "index 8 out of bounds"),
        ("poke_shared_pointer", 7, 8, "AddressSanitizer: global-buffer-overflow"),
    ],
)
def test_the_sanitizer_catches_an_overrun(kernel, inside, outside, report):
    # The buffer is a view, so its neighbours are valid memory.
    done = run_sanitized(f"""
import numpy as np
from emulator import EmulatedDevice
device = EmulatedDevice()
view = device.upload(np.zeros(32, np.int32))[8:16]
for index in ({inside}, {outside}):
    device.launch({SMALL!r}, {kernel!r}, 1, 1, [view, np.int32(index)])
    print(index, flush=True)
""")
    assert done.stdout.split() == [str(inside)], done.stderr
    assert done.returncode != 0
    assert report in done.stderr


def test_the_sanitizer_passes_sound_kernels():
    done = run_sanitized_pytest(__file__, "-q", "-k", "block_scan or aliased or deadlock")
    assert done.returncode == 0, done.stdout + done.stderr
