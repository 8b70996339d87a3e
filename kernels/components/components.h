// Which connected components of ink are kept.
#pragma once
#include "common/types.h"

struct ComponentRule {
    float area, seed_share, aspect;

    PORTABLE bool keeps(i64 pixels, i64 seeds, i32 height, i32 width) const {
        return float(pixels) >= area && float(seeds) > seed_share * float(pixels) &&
               float(least(height, width)) > aspect * float(greatest(height, width));
    }
};
