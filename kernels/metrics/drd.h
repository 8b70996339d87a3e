// The columns of a page's confusion counts. Tally in backends/rules.py has the same numbers.
#pragma once
#include "common/types.h"

enum Tally { BOTH_INK, RESULT_INK, TRUTH_INK, MIXED_BLOCKS, DISTORTION, STRAYS = DISTORTION + 5, TALLIES = STRAYS + 4 };

// DRD's neighbours lie at squared distances 1, 2, 4, 5 and 8. Counting each kind keeps the sums integers.
PORTABLE constexpr i32 distortion_column(i32 dy, i32 dx) {
    const i32 squared = dy * dy + dx * dx;
    return DISTORTION + (squared == 8 ? 4 : squared > 2 ? squared - 2 : squared - 1);
}
