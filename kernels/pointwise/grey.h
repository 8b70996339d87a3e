// Colour to grey, equal to Pillow's BT.601. The weights sum to 2^16, so 16-bit samples fit 32 bits.
#pragma once
#include "common/types.h"

template <class Pixel> PORTABLE u32 over_white(u32 value, u32 alpha) {
    constexpr u32 white = WHITE<Pixel>;
    return (value * alpha + white * (white - alpha) + white / 2) / white;
}

// `flip` is white for a negative, else 0. It comes before alpha, so that transparent is always paper.
template <class Pixel, int Channels> PORTABLE Pixel grey_of(const Pixel* samples, u32 flip) {
    constexpr int colours = Channels < 3 ? 1 : 3;
    u32 colour[colours];
    for (int c = 0; c < colours; ++c) {
        colour[c] = samples[c] ^ flip;
        if constexpr (Channels > colours) colour[c] = over_white<Pixel>(colour[c], samples[colours]);
    }
    if constexpr (colours == 1) return Pixel(colour[0]);
    else return Pixel((colour[0] * 19595u + colour[1] * 38470u + colour[2] * 7471u + 0x8000u) >> 16);
}
