// Formulas of a pixel, a partner pixel and the window's moments, which a MomentRule cannot state.
// Formula in backends/rules.py defines them, and backends/portable/thresholds/formulas.py takes the same steps.
#pragma once
#include "windows/moments.h"

enum Formula { SINGH, WAN, WIENER, SU, BACKGROUND };

// Whether the window holds only the pixels whose partner is not 0.
PORTABLE constexpr bool is_masked(i32 formula) { return formula >= SU; }

template <int Kind, class Sum>
PORTABLE u8 formula_of(u8 pixel, u8 partner, Sum count, Sum sum, Sum squares, float a, float b) {
    const float members = OneLane::signed_float(count), grey = float(i32(pixel));
    const Moments window = moments_of(sum, squares, count, 1.0f / greatest(members, 1.0f));
    const float m = window.mean, variance = window.variance, above = grey - m;
    if constexpr (Kind == SINGH) {
        const float deviation = greatest(above, b * above);
        return (above + a * m) * (255.0f - deviation) <= a * m * deviation ? INK : PAPER;
    } else if constexpr (Kind == WAN) {
        const float level = (m + float(i32(partner))) * 0.5f, excess = grey - a * level, slope = b * level;
        return excess * fabsf(excess) <= slope * fabsf(slope) * variance ? INK : PAPER;
    } else if constexpr (Kind == WIENER) {
        return u8(i32(m + greatest(variance - a, 0.0f) / greatest(variance, 1e-9f) * above));
    } else if constexpr (Kind == SU) {
        return ((members >= a) & (above * fabsf(above) <= b * variance)) ? INK : PAPER;
    } else {
        return u8(i32(partner != 0 ? grey : members > 0 ? m : a));
    }
}
