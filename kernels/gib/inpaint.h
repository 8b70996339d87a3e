// Inpainting's arithmetic. Values are greys in 256ths, so that all backends round alike.
#pragma once
#include "common/types.h"

inline constexpr u32 UNKNOWN = 0xffff;

PORTABLE u32 known_value(u8 grey, u8 mask) { return mask == INK ? UNKNOWN : u32(grey) << 8; }

// A known value as an addend: the low bits sum values, and those from 20 up count them.
PORTABLE u32 vote(u32 value) { return value == UNKNOWN ? 0 : value + (1u << 20); }

PORTABLE u32 mean_of_votes(u32 votes) {
    const u32 count = votes >> 20, sum = votes & 0xfffff;
    return count ? (sum + count / 2) / count : UNKNOWN;
}

PORTABLE u8 background_of(u32 darkest, u8 grey) { return darkest == UNKNOWN ? grey : u8((darkest + 128) >> 8); }
