// Window minimum and maximum, and the thresholds made of them. See window_reduce.cuh. Needs PIXEL.
#include "windows/extremes.h"
#include "windows/window_reduce.cuh"

extern "C" __global__ void reduce_pixels(const i64* __restrict__ table, i32 pages, i32 window, i32 band_rows,
                                         const PIXEL* __restrict__ grey, PIXEL* out) {
    reduce_pixels_down(find_tile(table, pages), window, band_rows, Extremes<PIXEL>{}, grey, out);
}

MIDDLE_KERNELS(Extremes<PIXEL>)

extern "C" __global__ void window_extremes(const i64* __restrict__ table, i32 pages, const PIXEL* __restrict__ in,
                                           PIXEL* __restrict__ low, PIXEL* __restrict__ high) {
    transposed(find_tile(table, pages), in, [&](i64 i, Pair<PIXEL> pair) {
        low[i] = pair.first;
        high[i] = pair.second;
    });
}

extern "C" __global__ void threshold_extremes(const i64* __restrict__ table, i32 pages,
                                              const PIXEL* __restrict__ in, const PIXEL* __restrict__ grey,
                                              i32 contrast, i32 twice_offset, u8* __restrict__ result) {
    transposed(find_tile(table, pages), in, [&](i64 i, Pair<PIXEL> pair) {
        result[i] = Midrange<PIXEL>(contrast, twice_offset).is_ink(grey[i], pair.first, pair.second) ? INK : PAPER;
    });
}

// For a closing: each page with its edge repeated `margin` times all round, or cropped if that is negative.
extern "C" __global__ void with_margins(const i64* __restrict__ table, i32 pages, const i64* __restrict__ layout,
                                        const PIXEL* __restrict__ grey, i32 margin, PIXEL* __restrict__ out) {
    const Tile tile = find_tile(table, pages), page = page_in(layout, tile.page);
    for_own_places(tile, [&](i32 y, i32 x) { out[tile.at(y, x)] = grey[page.nearest(y - margin, x - margin)]; });
}
