// Inference for the learned methods. A block owns a flat run of pixels. A warp reads consecutive pixels and the
// same weights or tree, which the cache broadcasts. A forest's leaves are scaled so that sums stay under 2^31.
#include "forest.h"
#include "perceptron.h"
#include "tiles.cuh"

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

extern "C" __global__ void perceptron(const i64* __restrict__ table, i32 pages, const u8* __restrict__ grey,
                                      const float* __restrict__ weights, const float* __restrict__ biases,
                                      const float* __restrict__ output, i32 hidden, i32 window, u8* __restrict__ result) {
    const Tile tile = find_tile(table, pages);
    for_own_pixels(tile, [&](i64 i) {
        const i32 y = i32((i - tile.offset) / tile.width), x = i32(i - tile.at(y, 0)), radius = window / 2;
        const float* weight = weights;
        float logit = output[hidden];
        for (i32 unit = 0; unit < hidden; ++unit) {
            float sum = biases[i64(tile.page) * hidden + unit];
            for (i32 row = y - radius; row <= y + radius; ++row)
                for (i32 column = x - radius; column <= x + radius; ++column)
                    sum = sum + *weight++ * float(grey[tile.at(clamped(row, tile.height), clamped(column, tile.width))]);
            logit = logit + output[unit] * sigmoid(sum);
        }
        result[i] = logit <= 0 ? INK : PAPER;
    });
}
