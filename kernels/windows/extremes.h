// Minimum and maximum as a reducer for window_reduce.cuh, and the threshold at their midrange.
#pragma once
#include "common/types.h"

template <class Pixel> struct Extremes {
    using Value = Pixel;
    PORTABLE Value first_identity() const { return WHITE<Pixel>; }
    PORTABLE Value second_identity() const { return 0; }
    PORTABLE Value first_of(Pixel pixel) const { return pixel; }
    PORTABLE Value second_of(Pixel pixel) const { return pixel; }
    PORTABLE Value join_first(Value a, Value b) const { return least(a, b); }
    PORTABLE Value join_second(Value a, Value b) const { return greatest(a, b); }
};

template <class Pixel> struct SignedTwice { using Type = i32; };
template <> struct SignedTwice<u8> { using Type = short; };  // twice the lanes on a CPU

// Both sides of the comparison are doubled, which keeps the midrange an integer.
template <class Pixel> struct Midrange {
    using Wide = typename SignedTwice<Pixel>::Type;
    Wide contrast, twice_offset;
    PORTABLE Midrange(i32 contrast, i32 twice_offset) : contrast(Wide(contrast)), twice_offset(Wide(twice_offset)) {}
    PORTABLE bool is_ink(Pixel pixel, Pixel low, Pixel high) const {
        const Wide twice_threshold = Wide(high - low) < contrast ? Wide(WHITE<Pixel>) : Wide(low + high - twice_offset);
        return Wide(2 * pixel) <= twice_threshold;
    }
};
