// Sobel edges and stroke widths. A block owns a flat run of one page, so its width counts are at most RUN_PIXELS.
#include "gib/neighbourhood.cuh"
#include "gib/stroke_widths.h"

extern "C" __global__ void edge_steepness(PARAMETERS, u8* __restrict__ steep) {
    for_neighbourhoods(find_tile(table, pages), grey, [&](i64 i, const Rows& rows, i32 left, i32, i32 right) {
        steep[i] = u8(steepness(slope(rows, left, right)));
    });
}

extern "C" __global__ void __launch_bounds__(256)
    stroke_widths(PARAMETERS, const u8* __restrict__ steep, const i32* __restrict__ levels, i64* counts) {
    __shared__ u32 bins[256];
    const Tile tile = find_tile(table, pages);
    bins[threadIdx.x] = 0;
    __syncthreads();
    for_neighbourhoods(tile, grey, [&](i64 i, const Rows& rows, i32, i32 x, i32) {
        if (const i32 width = stroke_width_at(rows, steep + i - x, x, tile.width, levels[tile.page])) atomicAdd(&bins[width], 1u);
    });
    __syncthreads();
    if (bins[threadIdx.x]) atomicAdd(reinterpret_cast<u64*>(counts) + i64(tile.page) * 256 + threadIdx.x, u64(bins[threadIdx.x]));
}
