// Convolutions along rows of vectors, in which a column's channels are adjacent. Lanes never mix.
#pragma once
#include <cstddef>
#include <type_traits>

#include "common/dispatch.h"
#include "networks/lanes.h"
#include "networks/network_plan.h"

constexpr int GROUP = 3;    // columns, or blocks, that share each load of a weight
constexpr int FILTERS = 4;  // output channels that share each load of a value
constexpr int SPAN = BLOCK + 2;  // the side of a block's input

template <class V> struct Filters {
    int inputs, outputs, size, stride;
    const float *weights, *biases;
    V floor;  // 0 for a ReLU
};

// Calls work(first, a constant of at most GROUP) until `count` are done.
template <class Work> INLINED void in_groups(int count, const Work& work) {
    int first = 0;
    for (; first + GROUP <= count; first += GROUP) work(first, std::integral_constant<int, GROUP>{});
    if (count - first == 2) work(first, std::integral_constant<int, 2>{});
    if (count - first == 1) work(first, std::integral_constant<int, 1>{});
}

// Where nearly all the time goes. The sums stay in registers.
template <int N, class V>
INLINED void accumulate(V (&sums)[N][FILTERS], const V* values, std::ptrdiff_t pitch, const float* weights, int count) {
    const V* const end = values + count;
    do {
        V taken[N];
        UNROLLED for (int n = 0; n < N; ++n) taken[n] = values[n * pitch];
        UNROLLED for (int f = 0; f < FILTERS; ++f) {
            const V weight = spread<V>(weights[f]);
            UNROLLED for (int n = 0; n < N; ++n) sums[n][f] = sums[n][f] + taken[n] * weight;
        }
        weights += FILTERS;
    } while (++values < end);
}

// One row from `size` rows, which point at their first tap. Weights are [output / 4][row][column][input][output % 4].
template <class V>
COMPILED_ONCE void convolve_row(const Filters<V>& filters, const V* const* in, const V* addend, V* out, int width) {
    const int taps = filters.size * filters.inputs, pitch = filters.stride * filters.inputs;
    in_groups(width, [&](int x, auto group) {
        constexpr int N = decltype(group)::value;
        const float* weights = filters.weights;
        for (int output = 0; output < filters.outputs; output += FILTERS) {
            V sums[N][FILTERS];
            UNROLLED for (int n = 0; n < N; ++n)
                UNROLLED for (int f = 0; f < FILTERS; ++f) sums[n][f] = spread<V>(filters.biases[output + f]);
            for (int row = 0; row < filters.size; ++row, weights += taps * FILTERS)
                accumulate(sums, in[row] + x * pitch, pitch, weights, taps);
            UNROLLED for (int n = 0; n < N; ++n)
                UNROLLED for (int f = 0; f < FILTERS; ++f) {
                    const int at = (x + n) * filters.outputs + output + f;
                    out[at] = at_least(addend ? sums[n][f] + addend[at] : sums[n][f], filters.floor);
                }
        }
    });
}

// Winograd's F(4, 3) at the points 0, ±1, ±2 and infinity (Lavin and Gray, 2016), along one axis.
template <class V, class Read> INLINED void to_points(const Read& read, V* out, std::ptrdiff_t pitch) {
    const V a = read(0), b = read(1), c = read(2), d = read(3), e = read(4), f = read(5);
    const V even = e - 4.f * c, odd = d - 4.f * b, far_even = e - c, far_odd = d - b;
    out[0] = far_even + 4.f * (a - c);
    out[pitch] = even + odd, out[2 * pitch] = even - odd;
    out[3 * pitch] = far_even + 2.f * far_odd, out[4 * pitch] = far_even - 2.f * far_odd;
    out[5 * pitch] = (f - d) - 4.f * far_odd;
}

template <class V, class Write> INLINED void from_points(const V* in, std::ptrdiff_t pitch, const Write& write) {
    const V even = in[pitch] + in[2 * pitch], odd = in[pitch] - in[2 * pitch];
    const V far_even = in[3 * pitch] + in[4 * pitch], far_odd = in[3 * pitch] - in[4 * pitch];
    const V first = in[0] + even + far_even, last = odd + 8.f * far_odd + in[5 * pitch];
    write(0, first), write(1, odd + 2.f * far_odd), write(2, even + 4.f * far_even), write(3, last);
}

// Not inlined, or its caller's constants would push the sums out of the registers.
template <int N, class V>
COMPILED_ONCE void multiply(const V* in, std::ptrdiff_t inputs, const float* weights, V* out, std::ptrdiff_t outputs) {
    for (const V* end = out + outputs; out < end; out += FILTERS, weights += inputs * FILTERS) {
        V sums[N][FILTERS];
        UNROLLED for (int n = 0; n < N; ++n)
            UNROLLED for (int f = 0; f < FILTERS; ++f) sums[n][f] = V{};
        accumulate(sums, in, inputs, weights, int(inputs));
        UNROLLED for (int n = 0; n < N; ++n)
            UNROLLED for (int f = 0; f < FILTERS; ++f) out[n * outputs + f] = sums[n][f];
    }
}

constexpr int SKEW = 2;  // vectors between arrays, so that they fall in different sets of the cache

static constexpr std::size_t block_scratch(int inputs, int outputs) {
    return SPAN * ((GROUP * (BLOCK + 1) + 2) * (inputs + outputs) + 4 * SKEW);
}

// Four rows of a 3×3 convolution from six, with a quarter of the multiplications. It reads and writes whole
// blocks, so it may pass `width`. Weights are [point down][point across][output / 4][input][output % 4].
template <class V>
COMPILED_ONCE void convolve_blocks(const Filters<V> filters, const V* const* in, const V* const* addends, V* const* out, int width, V* scratch) {
    const std::ptrdiff_t inputs = filters.inputs, outputs = filters.outputs;
    const std::ptrdiff_t down_pitch = (GROUP * BLOCK + 2) * inputs + SKEW, points_pitch = GROUP * inputs + SKEW;
    const std::ptrdiff_t products_pitch = GROUP * outputs + SKEW, across_pitch = GROUP * BLOCK * outputs + SKEW;
    V *down = scratch, *points = down + SPAN * down_pitch;
    V *products = points + SPAN * points_pitch, *across = products + SPAN * products_pitch;

    in_groups((width + BLOCK - 1) / BLOCK, [&](int first, auto group) {
        constexpr int N = decltype(group)::value;
        for (std::ptrdiff_t i = 0, at = first * BLOCK * inputs; i < (N * BLOCK + 2) * inputs; ++i)
            to_points([&](int row) { return in[row][at + i]; }, down + i, down_pitch);

        const float* weights = filters.weights;
        for (int row = 0; row < SPAN; ++row) {
            for (int n = 0; n < N; ++n)
                for (std::ptrdiff_t input = 0; input < inputs; ++input) {
                    const V* values = down + row * down_pitch + n * BLOCK * inputs + input;
                    to_points([&](int column) { return values[column * inputs]; }, points + n * inputs + input, points_pitch);
                }
            for (int column = 0; column < SPAN; ++column, weights += inputs * outputs)
                multiply<N>(points + column * points_pitch, inputs, weights, products + column * products_pitch, outputs);
            // The point (1, 1) reaches each of a block's outputs with a factor of 1, so it carries the bias.
            for (int n = 0; row == 1 && n < N; ++n)
                for (std::ptrdiff_t output = 0; output < outputs; ++output) {
                    V& product = products[products_pitch + n * outputs + output];
                    product = product + spread<V>(filters.biases[output]);
                }
            for (int n = 0; n < N; ++n)
                for (std::ptrdiff_t output = 0; output < outputs; ++output) {
                    V* values = across + row * across_pitch + n * BLOCK * outputs + output;
                    from_points(products + n * outputs + output, products_pitch, [&](int column, const V& sum) { values[column * outputs] = sum; });
                }
        }

        for (std::ptrdiff_t i = 0, at = first * BLOCK * outputs; i < N * BLOCK * outputs; ++i)
            from_points(across + i, across_pitch, [&](int row, const V& sum) {
                out[row][at + i] = at_least(addends ? sum + addends[row][at + i] : sum, filters.floor);
            });
    });
}
