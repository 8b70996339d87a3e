// One layer of a network, for the tiles of all pages: a convolution with its bias, residual sum and ReLU, and
// the change of size before it. A tile's values are float32 planes, one after another.
//
// A block owns 32 x 16 outputs of one group of filters. It stages the inputs and weights of as many channels
// as fit in shared memory; a thread then holds four rows of one column in registers, for every filter. Each
// sum runs over channels, rows and columns in that order, so neither tiling nor batching changes a bit.
#include "common/tiles.cuh"

constexpr i32 THREADS = 128, OWN_ROWS = 4, BLOCK_ROWS = THREADS / WARP * OWN_ROWS;
constexpr i32 SHARED_FLOATS = 5120;  // one channel of a 15 x 15 convolution, and three blocks in Turing's 64 KB
constexpr float LOWEST = -3.4e38f;

// `Fused` in backends/cuda/layers.py defines these.
enum Fused { ADDS_COARSE = 1, RECTIFIES_FIRST = 2, ADDS_RESIDUAL = 4, RECTIFIES = 8 };

// `table` describes the output. The input is `stride` (1 or 2) times as large, and `coarse` half as large as that.
// `weights` is (groups, inputs, size, size, Filters), and then the biases.
template <int Filters>
PORTABLE void convolve(const i64* table, i32 tiles, const float* in, const float* coarse, const float* residual,
                       const float* weights, i32 inputs, i32 outputs, i32 size, i32 stride, i32 fused, float* out) {
    __shared__ __align__(16) float staged[SHARED_FLOATS];
    const i32 groups = divide_up(outputs, Filters), group = blockIdx.x % groups;
    const Tile tile = find_tile(table, tiles, blockIdx.x / groups);
    const i32 across = divide_up(tile.width, WARP), lane = threadIdx.x % WARP, own_row = threadIdx.x / WARP * OWN_ROWS;
    const i32 top = tile.index / across * BLOCK_ROWS, left = tile.index % across * WARP;
    const bool is_inside = tile.holds(top + own_row, left + lane);

    const Tile source = {tile.page, tile.offset * stride * stride * inputs, tile.height * stride, tile.width * stride, 0};
    const i32 rows = (least(BLOCK_ROWS, divide_up(tile.height - top, OWN_ROWS) * OWN_ROWS) - 1) * stride + size;
    const i32 columns = (least(WARP, tile.width - left) - 1) * stride + size, margin = (size - 1) / 2;
    // At stride 2 a row's even columns come before its odd ones, so that a warp reads consecutive banks.
    const i32 odd = stride - 1, half = divide_up(columns, stride), pitch = half * stride;
    const auto place_of = [&](i32 row, i32 column) { return row * pitch + (column & odd) * half + (column >> odd); };
    const i32 taps = size * size * Filters, area = rows * pitch, at_once = SHARED_FLOATS / (taps + area);
    float* const patches = staged + at_once * taps;

    float sums[OWN_ROWS][Filters];
    for (i32 f = 0; f < Filters; ++f)
        for (i32 row = 0; row < OWN_ROWS; ++row) sums[row][f] = weights[groups * inputs * taps + group * Filters + f];

    for (i32 first = 0; first < inputs; first += at_once) {
        const i32 count = least(at_once, inputs - first);
        for (i32 i = threadIdx.x; i < count * taps; i += THREADS) staged[i] = weights[(group * inputs + first) * taps + i];
#pragma unroll 1
        for (i32 i = threadIdx.x; i < rows * columns; i += THREADS) {
            const i32 row = i / columns, column = i % columns;
            const i32 y = top * stride + row - margin, x = left * stride + column - margin;
            const i64 fine_at = source.at(y, x), coarse_at = source.offset / 4 + i64(y / 2) * (source.width / 2) + x / 2;
            const bool is_held = source.holds(y, x), is_sum = is_held && fused & ADDS_COARSE;
            float* const place = patches + place_of(row, column);
#pragma unroll 2
            for (i32 c = 0; c < count; ++c) {
                const i64 plane = (first + c) * source.pixels();
                place[c * area] = (is_held ? in[fine_at + plane] : 0.0f) + (is_sum ? coarse[coarse_at + (plane >> 2)] : 0.0f);
            }
        }
        __syncthreads();
        for (i32 c = 0, tap = 0; c < count && is_inside; ++c)
            for (i32 down = 0; down < size; ++down)
#pragma unroll 1
                for (i32 along = 0; along < size; ++along, ++tap) {
                    const float* const values = patches + c * area + place_of(own_row * stride + down, along) + lane;
                    for (i32 row = 0; row < OWN_ROWS; ++row) {
                        const float value = values[row * stride * pitch];
                        for (i32 f = 0; f < Filters; ++f) sums[row][f] = fmaf(value, staged[tap * Filters + f], sums[row][f]);
                    }
                }
        __syncthreads();
    }

    if (!is_inside) return;
    const i32 own_rows = tile.height - top - own_row, own_filters = outputs - group * Filters;
    const float first_floor = fused & RECTIFIES_FIRST ? 0.0f : LOWEST, last_floor = fused & RECTIFIES ? 0.0f : LOWEST;
#pragma unroll
    for (i32 row = 0; row < OWN_ROWS; ++row) {
        if (row >= own_rows) return;
        i64 at = tile.in_plane(outputs, group * Filters, top + own_row + row, left + lane);
#pragma unroll
        for (i32 f = 0; f < Filters; ++f, at += tile.pixels())
            if (f < own_filters)
                out[at] = greatest(greatest(sums[row][f], first_floor) + (fused & ADDS_RESIDUAL ? residual[at] : 0.0f), last_floor);
    }
}

#define CONVOLUTION(name, filters)                                                                                  \
    extern "C" __global__ void __launch_bounds__(THREADS, 3)                                                        \
        name(const i64* __restrict__ table, i32 tiles, const float* __restrict__ in, const float* __restrict__ coarse, \
             const float* __restrict__ residual, const float* __restrict__ weights, i32 first_weight, i32 inputs,   \
             i32 outputs, i32 size, i32 stride, i32 fused, float* __restrict__ out) {                               \
        convolve<filters>(table, tiles, in, coarse, residual, weights + first_weight, inputs, outputs, size, stride, \
                          fused, out);                                                                              \
    }

CONVOLUTION(convolve_16, 16)
CONVOLUTION(convolve_4, 4)  // for the last layers, which have few outputs
