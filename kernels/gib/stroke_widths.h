// Sobel edges along a row, and the distances between them.
#pragma once
#include "gib/neighbourhood.h"

// Sobel's derivative along the row, in grey levels.
PORTABLE i32 slope(const Rows& rows, i32 left, i32 right) {
    return (rows.above[right] + 2 * rows.here[right] + rows.below[right] - rows.above[left] - 2 * rows.here[left] -
            rows.below[left]) / 4;
}

PORTABLE i32 steepness(i32 slope) { return slope < 0 ? -slope : slope; }

PORTABLE bool is_edge(const u8* steep, i32 x, i32 width, i32 level) {
    return x > 0 && x < width - 1 && steep[x] > level && steep[x] >= steep[x - 1] && steep[x] > steep[x + 1];
}

// The distance from a darkening edge at x to the next edge, if that one brightens and is within 255; else 0.
PORTABLE i32 stroke_width_at(const Rows& rows, const u8* steep, i32 x, i32 width, i32 level) {
    if (!is_edge(steep, x, width, level) || slope(rows, x - 1, x + 1) > 0) return 0;
    for (i32 next = x + 1; next < least(x + 256, width); ++next)
        if (is_edge(steep, next, width, level)) return slope(rows, next - 1, next + 1) > 0 ? next - x : 0;
    return 0;
}
