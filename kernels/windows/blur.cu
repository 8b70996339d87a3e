// A separable blur: down the columns into floats, then along the rows. A thread owns BLUR_ROWS rows of one
// column. A warp's reads are consecutive at every tap, and the cache serves their overlap, so that no
// radius is too large for shared memory. Needs PIXEL.
#include "common/tiles.cuh"
#include "windows/blur.h"

constexpr i32 BLUR_ROWS = 8;

template <class Visit> PORTABLE void for_own_rows(const Tile& tile, Visit visit) {
    const Column own = own_column(tile);
    for (i32 y = own.band * BLUR_ROWS; y < (own.band + 1) * BLUR_ROWS && tile.holds(y, own.x); ++y) visit(y, own.x);
}

template <class Value>
PORTABLE float weighted_sum(const Value* centre, i64 stride, i32 at, i32 length, const Tap* taps, i32 radius) {
    float sum = float(*centre);
    for (i32 j = 1; j <= least(radius, length - 1); ++j) {
        const float before = j <= at ? float(centre[-j * stride]) : 0.0f;
        const float after = at + j < length ? float(centre[j * stride]) : 0.0f;
        sum = sum + taps[j].weight * (before + after);
    }
    return sum;
}

#define PARAMETERS const i64 *__restrict__ table, i32 pages, const float *__restrict__ tap_table, i32 radius

extern "C" __global__ void blur_down(PARAMETERS, const PIXEL* __restrict__ grey, float* __restrict__ columns) {
    const Tile tile = find_tile(table, pages);
    const Tap* taps = reinterpret_cast<const Tap*>(tap_table);
    for_own_rows(tile, [&](i32 y, i32 x) {
        columns[tile.at(y, x)] = weighted_sum(grey + tile.at(y, x), tile.width, y, tile.height, taps, radius);
    });
}

template <class Sink> PORTABLE void blur_across(PARAMETERS, const float* columns, Sink sink) {
    const Tile tile = find_tile(table, pages);
    const Tap* taps = reinterpret_cast<const Tap*>(tap_table);
    for_own_rows(tile, [&](i32 y, i32 x) {
        const float total = weight_inside(taps, radius, y, tile.height) * weight_inside(taps, radius, x, tile.width);
        sink(tile.at(y, x), weighted_sum(columns + tile.at(y, x), 1, x, tile.width, taps, radius) / total);
    });
}

extern "C" __global__ void blur(PARAMETERS, const float* __restrict__ columns, float* __restrict__ blurred) {
    blur_across(table, pages, tap_table, radius, columns, [&](i64 i, float value) { blurred[i] = value; });
}

extern "C" __global__ void threshold_blur(PARAMETERS, const float* __restrict__ columns,
                                          const PIXEL* __restrict__ grey, float offset, u8* __restrict__ result) {
    blur_across(table, pages, tap_table, radius, columns,
                [&](i64 i, float value) { result[i] = float(grey[i]) <= value - offset ? INK : PAPER; });
}
