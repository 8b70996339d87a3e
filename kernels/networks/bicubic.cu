// Enlarges a page by a whole factor. gpubin/backends/resampling.py has the definition, and why sums fit 32 bits.
// A thread owns a few rows of one column of the large page. Needs PIXEL.
#include "common/tiles.cuh"

constexpr i32 TAPS = 5, TAP_BITS = 12;

template <class Sample> PORTABLE i32 blend(const i32* taps, Sample sample) {
    i32 sum = 1 << (TAP_BITS - 1);
    for (i32 k = 0; k < TAPS; ++k) sum += taps[k] * sample(k - TAPS / 2);
    return clamped(sum >> TAP_BITS, WHITE<PIXEL> + 1);
}

extern "C" __global__ void bicubic(const i64* __restrict__ table, i32 pages, const PIXEL* __restrict__ samples,
                                   i32 colours, i32 factor, const i32* __restrict__ taps, PIXEL* __restrict__ large) {
    const Tile tile = find_tile(table, pages);
    const Tile page = {tile.page, tile.offset / (factor * factor), tile.height / factor, tile.width / factor, 0};
    for_own_places(tile, [&](i32 y, i32 x) {
#pragma unroll 1
        for (i32 c = 0; c < colours; ++c)
            large[tile.at(y, x) * colours + c] = PIXEL(blend(taps + y % factor * TAPS, [&](i32 down) {
                return blend(taps + x % factor * TAPS, [&](i32 along) -> i32 {
                    return samples[page.nearest(y / factor + down, x / factor + along) * colours + c];
                });
            }));
    });
}
