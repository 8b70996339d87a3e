// Packs results for their way to the host, as numpy.packbits does. `table` describes the packed pages, each as one
// row of bytes, and a block owns a flat run of them.
#include "common/tiles.cuh"

extern "C" __global__ void pack_bits(const i64* __restrict__ table, i32 pages, const i64* __restrict__ layout,
                                     const u8* __restrict__ results, u8* __restrict__ packed) {
    const Tile tile = find_tile(table, pages), page = page_in(layout, tile.page);
    for_own_pixels(tile, [&](i64 i) {
        const i64 first = (i - tile.offset) * 8;
        u32 bits = 0;
        for (i64 at = first; at < first + 8; ++at) bits = bits << 1 | (at < page.pixels() && results[page.offset + at] != INK);
        packed[i] = u8(bits);
    });
}
