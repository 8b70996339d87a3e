// Steps that see one pixel and its page's settings. A block owns a flat run of one page. Needs PIXEL.
#include "common/tiles.cuh"
#include "pointwise/grey.h"

extern "C" __global__ void to_grey(const i64* __restrict__ table, i32 pages, const PIXEL* __restrict__ colour,
                                   i32 channels, const u8* __restrict__ negative, PIXEL* __restrict__ grey) {
    const Tile tile = find_tile(table, pages);
    const u32 flip = negative[tile.page] ? WHITE<PIXEL> : 0;
    for_own_pixels(tile, [&](i64 i) {
        const PIXEL* samples = colour + i * channels;
        grey[i] = channels == 1   ? grey_of<PIXEL, 1>(samples, flip)
                  : channels == 2 ? grey_of<PIXEL, 2>(samples, flip)
                  : channels == 3 ? grey_of<PIXEL, 3>(samples, flip)
                                  : grey_of<PIXEL, 4>(samples, flip);
    });
}

extern "C" __global__ void threshold_global(const i64* __restrict__ table, i32 pages,
                                            const PIXEL* __restrict__ grey, const i32* __restrict__ levels,
                                            u8* __restrict__ result) {
    const Tile tile = find_tile(table, pages);
    const i32 level = levels[tile.page];
    for_own_pixels(tile, [&](i64 i) { result[i] = grey[i] <= level ? INK : PAPER; });
}

extern "C" __global__ void look_up(const i64* __restrict__ table, i32 pages, const PIXEL* __restrict__ grey,
                                   const PIXEL* __restrict__ tables, PIXEL* __restrict__ mapped) {
    const Tile tile = find_tile(table, pages);
    const PIXEL* entries = tables + i64(tile.page) * (WHITE<PIXEL> + 1);
    for_own_pixels(tile, [&](i64 i) { mapped[i] = entries[grey[i]]; });
}
