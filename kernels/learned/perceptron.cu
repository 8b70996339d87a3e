// The perceptron on every pixel's window. A block owns a flat run of one page. A warp reads consecutive pixels and
// the same weights, which the cache broadcasts.
#include "common/tiles.cuh"
#include "learned/perceptron.h"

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
