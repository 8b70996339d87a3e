// K-means for a batch in which each page has its own centres. A block owns a flat run of one page, so a warp's
// sums are under 255 * RUN_PIXELS. They are integers: the order of the atomics cannot change them.
#include "common/tiles.cuh"
#include "gib/kmeans.h"

#define PARAMETERS                                                                                    \
    const i64 *__restrict__ table, i32 pages, const u8 *__restrict__ a, const u8 *__restrict__ b, \
        const u8 *__restrict__ c

extern "C" __global__ void kmeans_nearest_rank(PARAMETERS, const i64* __restrict__ ranks, const i64* __restrict__ targets, i64* keys) {
    const Tile tile = find_tile(table, pages);
    u64 best = ~0ull;
    for_own_pixels(tile, [&](i64 i) {
        best = least(best, u64(rank_key(ranks + i64(tile.page) * 768, targets[tile.page], a[i], b[i], c[i])));
    });
    for (i32 distance = WARP / 2; distance > 0; distance /= 2) best = least(best, __shfl_xor_sync(FULL_WARP, best, distance));
    if (threadIdx.x % WARP == 0) atomicMin(reinterpret_cast<u64*>(keys) + tile.page, best);
}

extern "C" __global__ void kmeans_assign(PARAMETERS, const float* __restrict__ boundaries, const u8* __restrict__ skipped,
                                           i64* totals, u8* __restrict__ labels) {
    const Tile tile = find_tile(table, pages);
    if (skipped[tile.page]) return;
    const Boundaries own = reinterpret_cast<const Boundaries*>(boundaries)[tile.page];
    u32 sums[12] = {};
    for_own_pixels(tile, [&](i64 i) {
        const u8 label = labels[i] = own.nearest(a[i], b[i], c[i]);
        const u32 terms[4] = {1, a[i], b[i], c[i]};
#pragma unroll
        for (i32 k = 0; k < 12; ++k) sums[k] += label == k / 4 ? terms[k % 4] : 0;
    });
#pragma unroll
    for (i32 k = 0; k < 12; ++k) {
        const u32 total = warp_sum(sums[k]);
        if (threadIdx.x % WARP == 0 && total) atomicAdd(reinterpret_cast<u64*>(totals) + i64(tile.page) * 12 + k, u64(total));
    }
}
