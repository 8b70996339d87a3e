// How wide the sums of a window must be.
#pragma once
#include "common/bands.h"

// Whether 32-bit sums will do. Centred on the mean, a square is at most (half of white)^2 on average.
template <bool Squares, class Pixel> bool is_narrow(const Band& band, i32 window) {
    constexpr i64 half = (i64(WHITE<Pixel>) + 1) / 2, largest_area = ((i64(1) << 31) - 1) / (Squares ? half * half : 2 * half);
    return largest_area >= 9 && i64(least(window, band.height)) * least(window, band.width) <= largest_area;
}
