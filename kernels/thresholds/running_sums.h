// Wellner's running sum. Primitives.threshold_running_mean defines it.
#pragma once
#include "common/types.h"

// A sum stays under 256 * length. With a length of at most 2^15, a product then divides it exactly.
struct RunningSum {
    u32 start;
    u64 reciprocal;
    float factor;

    PORTABLE RunningSum(i32 length, float factor)
        : start(127 * u32(length)), reciprocal((u64(1) << 40) / u32(length) + 1), factor(factor) {}
    PORTABLE u64 after(u64 sum, u8 pixel) const { return sum + pixel - (sum * reciprocal >> 40); }
    PORTABLE u8 decide(u8 pixel, u32 own, u32 above) const {
        return float(i32(pixel)) <= float(i32(own + above)) * factor ? INK : PAPER;
    }
};
