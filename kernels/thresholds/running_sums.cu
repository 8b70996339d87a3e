// Wellner's threshold. The sum is serial along a row, so a thread owns a row; then a block owns a flat run.
#include "thresholds/running_sums.h"

#include "common/tiles.cuh"

#define PARAMETERS                                                                                            \
    const i64 *__restrict__ table, i32 pages, const u8 *__restrict__ grey, const i32 *__restrict__ lengths, \
        const float *__restrict__ factors

extern "C" __global__ void running_sums(PARAMETERS, u32* __restrict__ sums) {
    const Tile tile = find_tile(table, pages);
    const i32 own = tile.index * WARP + i32(threadIdx.x);
    if (own >= tile.height) return;
    const RunningSum rule(lengths[tile.page], factors[tile.page]);
    u64 sum = rule.start;
    for (i32 y = greatest(own - 1, 0); y <= own; ++y)
        for (i32 step = 0; step < tile.width; ++step) {
            const i64 i = tile.at(y, y % 2 ? tile.width - 1 - step : step);
            sum = rule.after(sum, grey[i]);
            if (y == own) sums[i] = u32(sum);
        }
}

extern "C" __global__ void threshold_running_mean(PARAMETERS, const u32* __restrict__ sums, u8* __restrict__ result) {
    const Tile tile = find_tile(table, pages);
    const RunningSum rule(lengths[tile.page], factors[tile.page]);
    for_own_pixels(tile, [&](i64 i) {
        result[i] = rule.decide(grey[i], sums[i], i - tile.offset < tile.width ? rule.start : sums[i - tile.width]);
    });
}
