// GiB's payoff and deficit. A block owns a flat run of one page. A pixel's integers are at most (8 * 255)^2.
#include "gib/game_features.h"
#include "gib/neighbourhood.cuh"

extern "C" __global__ void game_features(PARAMETERS, i32 uniform_range, const i32* __restrict__ brightest,
                                         u8* __restrict__ payoff, u8* __restrict__ deficit) {
    const Tile tile = find_tile(table, pages);
    const float per_brightest = 1.0f / float(greatest(brightest[tile.page], 1));
    for_neighbourhoods(tile, grey, [&](i64 i, const Rows& rows, i32 left, i32 x, i32 right) {
        const Game game = play(rows, left, x, right, uniform_range, per_brightest);
        payoff[i] = game.payoff, deficit[i] = game.deficit;
    });
}
