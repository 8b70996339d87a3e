// The formulas of formulas.h. A PIXEL is a grey in its low byte, and 1 in its high byte if it counts.
// Needs SUM: u32 where the caller knows that the centred sums fit 31 bits, else u64.
#define PIXEL u16
#include "thresholds/formulas.h"

#include "windows/box_sums.cuh"

struct CountedPowers {
    using Sum = SUM;
    static constexpr i32 COUNT = 3;
    PORTABLE SUM term(u32 pixel, i32 k) const {
        const u32 counts = pixel >> 8, grey = (pixel & 255) * counts;
        return k == 0 ? counts : k == 1 ? grey : grey * grey;
    }
};

using WindowSums = BoxSums<CountedPowers, PIXEL>;

#define PARAMETERS BOX_PARAMETERS(SUM), const i32* __restrict__ windows

PORTABLE WindowSums window_sums(PARAMETERS) {
    const Tile tile = find_tile(table, pages);
    return {{}, tile, centred_box(tile, windows[tile.page]), grey, starts + first_starts[tile.page]};
}

#define SUMS window_sums(table, pages, grey, starts, first_starts, windows)

extern "C" __global__ void band_changes(PARAMETERS) { SUMS.band_changes(); }
extern "C" __global__ void band_starts(PARAMETERS) { SUMS.band_starts(); }

extern "C" __global__ void __launch_bounds__(TILE_COLUMNS, 1)
    window_formula(PARAMETERS, const u8* __restrict__ partners, const float* __restrict__ coefficients, i32 kind,
                   u8* __restrict__ result) {
    const WindowSums window = SUMS;
    const float a = coefficients[2 * window.tile.page], b = coefficients[2 * window.tile.page + 1];
    window.sweep_band([&](i32 y, i32 x, const SUM* sums) {
        const i64 i = window.tile.at(y, x);
#define APPLY(Kind) formula_of<Kind>(u8(grey[i]), partners[i], sums[0], sums[1], sums[2], a, b)
        result[i] = kind == SINGH    ? APPLY(SINGH)
                    : kind == WAN    ? APPLY(WAN)
                    : kind == WIENER ? APPLY(WIENER)
                    : kind == SU     ? APPLY(SU)
                                     : APPLY(BACKGROUND);
    });
}
