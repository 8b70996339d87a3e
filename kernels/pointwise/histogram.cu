// A block owns a flat run of one page. At 8 bits each warp counts in its own shared bins, which hold at
// most RUN_PIXELS; 65,536 bins do not fit shared memory and are counted in place. Needs PIXEL.
#include "common/tiles.cuh"

constexpr i32 THREADS = 256;
constexpr i32 LEVELS = WHITE<PIXEL> + 1;

extern "C" __global__ void __launch_bounds__(THREADS)
    histogram(const i64* __restrict__ table, i32 pages, const PIXEL* __restrict__ grey, i64* counts) {
    const Tile tile = find_tile(table, pages);
    u64* page_counts = reinterpret_cast<u64*>(counts) + i64(tile.page) * LEVELS;
    if constexpr (LEVELS == THREADS) {
        __shared__ u32 bins[THREADS / WARP][THREADS];
        for (i32 warp = 0; warp < THREADS / WARP; ++warp) bins[warp][threadIdx.x] = 0;
        __syncthreads();
        for_own_pixels(tile, [&](i64 i) { atomicAdd(&bins[threadIdx.x / WARP][grey[i]], 1u); });
        __syncthreads();
        u32 total = 0;
        for (i32 warp = 0; warp < THREADS / WARP; ++warp) total += bins[warp][threadIdx.x];
        if (total) atomicAdd(page_counts + threadIdx.x, u64(total));
    } else {
        for_own_pixels(tile, [&](i64 i) { atomicAdd(page_counts + grey[i], 1ull); });
    }
}
