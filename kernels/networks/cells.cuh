// What the kernels around the networks share. gpubin/backends/networks/inputs.py has the definitions.
#pragma once
#include "common/tiles.cuh"

inline constexpr i32 CELL = 4, BYTE_PLANES = 8;

struct Colour {
    float grey, reddish, bluish;  // the hues are red - green and blue - green
};

// `sample(c)` is the grey of a page of one colour, or the red, green or blue of a page of three.
template <class Sample> PORTABLE Colour colour_of(i32 colours, Sample sample) {
    if (colours == 1) return {sample(0), 0.0f, 0.0f};
    const float red = sample(0), green = sample(1), blue = sample(2);
    return {red * 0.299f + green * 0.587f + blue * 0.114f, red - green, blue - green};
}
