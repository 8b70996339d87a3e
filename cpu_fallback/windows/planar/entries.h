// The moment thresholds that are vectorised by hand, for AVX2 and NEON.
#pragma once
#include "common/bands.h"

struct MomentRule;

// Each returns false, having done nothing, if the processor lacks the vectors or a window's sums would not fit them.
template <class Pixel> struct Planar {
    static bool threshold(const Pages& pages, const Pixel* grey, const i32* windows, const MomentRule* rules, int kind, u8* result);
    static bool largest_variance(const Pages& pages, const Pixel* grey, const i32* windows, float* largest);
};
