// Forest inference. A block owns a flat run of pixels. A warp reads consecutive pixels and the same tree, which
// the cache broadcasts. The leaves are scaled so that sums stay under 2^31.
#include "common/tiles.cuh"
#include "learned/forest.h"

// `table` describes the pixels as one page.
extern "C" __global__ void forest(const i64* __restrict__ table, i32 pages, const u8* __restrict__ features,
                                  const u8* __restrict__ splits, const i32* __restrict__ leaf_counts, i32 trees,
                                  const i32* __restrict__ leaves, i32 sure, const u8* __restrict__ wanted,
                                  u8* __restrict__ labels) {
    const Tile tile = find_tile(table, pages);
    for_own_pixels(tile, [&](i64 i) {
        i32 sum = 0;
        for (i32 tree = 0, first_leaf = 0; wanted[i] && tree < trees; first_leaf += leaf_counts[tree++]) {
            const Split* root = reinterpret_cast<const Split*>(splits) + first_leaf - tree;
            sum += leaves[first_leaf + leaf_reached(root, leaf_counts[tree], [&](i32 k) { return features[k * tile.pixels() + i]; })];
        }
        labels[i] = (sum > 0) + (sum > sure);
    });
}
