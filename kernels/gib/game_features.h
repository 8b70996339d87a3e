// GiB's game between a pixel and its neighbours.
#pragma once
#include "gib/neighbourhood.h"

struct Game {
    u8 payoff, deficit;
};

// The centre plays its eight neighbours for a stake m, and gets m/2 if it is at least their mean, else -m/4.
// The payoff is stored as 64 + 128 * payoff. `deficit` is how far the centre lies under its brightest neighbour.
PORTABLE Game play(const Rows& rows, i32 left, i32 x, i32 right, i32 uniform_range, float per_brightest) {
    const i32 others[8] = {rows.above[left], rows.above[x], rows.above[right], rows.here[left],
                           rows.here[right], rows.below[left], rows.below[x], rows.below[right]};
    const i32 centre = rows.here[x];
    i32 sum = 0, squares = 0, low = centre, high = centre;
    for (i32 k = 0; k < 8; ++k) {
        sum += others[k], squares += others[k] * others[k];
        low = least(low, others[k]), high = greatest(high, others[k]);
    }
    const float variation = sqrtf(float(8 * squares - sum * sum)) / float(greatest(sum, 1));
    const float stake = high - low > uniform_range ? variation : float(sum) * 0.125f * per_brightest;
    const float payoff = stake * (8 * centre >= sum ? 64.0f : -32.0f) + 64.5f;
    return {u8(least(greatest(i32(payoff), 0), 255)), u8(high - centre)};
}
