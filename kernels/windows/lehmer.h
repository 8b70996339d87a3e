// The Lehmer mean as a reducer for window_reduce.cuh. lehmer_weights in backends/rules.py makes the weights.
#pragma once
#include "common/types.h"

// The numerator and denominator of a mean in which each grey level has its own weight.
template <class Pixel> struct LehmerSums {
    using Value = float;
    const float* weights;
    PORTABLE Value first_identity() const { return 0; }
    PORTABLE Value second_identity() const { return 0; }
    PORTABLE Value first_of(Pixel pixel) const { return weights[pixel] * float(pixel); }
    PORTABLE Value second_of(Pixel pixel) const { return weights[pixel]; }
    PORTABLE Value join_first(Value a, Value b) const { return a + b; }
    PORTABLE Value join_second(Value a, Value b) const { return a + b; }
};
