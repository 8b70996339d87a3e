// Three clusters of pixels with three 8-bit features.
#pragma once
#include "common/types.h"

// How much nearer clusters 1 and 2 are than cluster 0: each a constant, then one weight per feature.
struct Boundaries {
    float lead[2][4];

    PORTABLE u8 nearest(u8 a, u8 b, u8 c) const {
        const float first = lead[0][0] + lead[0][1] * float(a) + lead[0][2] * float(b) + lead[0][3] * float(c);
        const float second = lead[1][0] + lead[1][1] * float(a) + lead[1][2] * float(b) + lead[1][3] * float(c);
        return second > greatest(first, 0.0f) ? 2 : first > 0 ? 1 : 0;
    }
};

// Orders pixels by how far their rank sum is from a target, and then by their features. Rank sums are under 2^38.
PORTABLE i64 rank_key(const i64* ranks, i64 target, u8 a, u8 b, u8 c) {
    const i64 excess = ranks[a] + ranks[256 + b] + ranks[512 + c] - target;
    return (excess < 0 ? -excess : excess) << 24 | a << 16 | b << 8 | c;
}
