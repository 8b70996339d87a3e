// Zhang and Suen's rules, on a code with a bit for each inked neighbour. backends/portable/metrics/shapes.py has the definition.
#pragma once
#include "common/types.h"

enum Neighbour : u32 { N = 1, NE = 2, E = 4, SE = 8, S = 16, SW = 32, W = 64, NW = 128 };

PORTABLE bool has(u32 code, u32 wanted) { return (code & wanted) == wanted; }

PORTABLE bool is_deletable(u32 code, i32 side) {
    i32 count = 0, runs = 0;
    for (i32 k = 0; k < 8; ++k) count += code >> k & 1, runs += (~code >> k) & (code >> (k + 1) % 8) & 1;
    const bool sheltered = side == 0 ? has(code, N | E | S) || has(code, E | S | W) : has(code, N | E | W) || has(code, N | S | W);
    return count >= 2 && count <= 6 && runs == 1 && !sheltered;
}

PORTABLE bool is_spare_corner(u32 code) {
    const auto corner = [code](u32 arms, u32 opposite) { return has(code, arms) && !(code & opposite); };
    return corner(N | E, SW) || corner(E | S, NW) || corner(S | W, NE) || corner(W | N, SE);
}
