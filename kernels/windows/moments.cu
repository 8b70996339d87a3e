// Window means and variances, and the thresholds made of them, which are never stored.
// Needs PIXEL, and SUM: u32 where the caller knows that the centred sums fit 31 bits, else u64.
#include "windows/box_sums.cuh"
#include "windows/moments.h"

struct FirstTwoPowers {
    using Sum = SUM;
    static constexpr i32 COUNT = 2;
    PORTABLE SUM term(u32 pixel, i32 k) const { return k == 0 ? pixel : pixel * pixel; }
};

using WindowSums = BoxSums<FirstTwoPowers, PIXEL>;

#define PARAMETERS BOX_PARAMETERS(SUM), const i32* __restrict__ windows

PORTABLE WindowSums window_sums(PARAMETERS) {
    const Tile tile = find_tile(table, pages);
    return {{}, tile, centred_box(tile, windows[tile.page]), grey, starts + first_starts[tile.page]};
}

#define SUMS window_sums(table, pages, grey, starts, first_starts, windows)

template <class Sink> PORTABLE void sweep_moments(const WindowSums& window, Sink sink) {
    window.sweep_band([&](i32 y, i32 x, const SUM* sums) {
        const i32 rows = clipped_span(y, window.box.down, window.tile.height);
        const i32 columns = clipped_span(x, window.box.right, window.tile.width);
        const float per_pixel = (1.0f / float(rows)) * (1.0f / float(columns));
        sink(window.tile.at(y, x), moments_of(sums[0], sums[1], SUM(rows) * SUM(columns), per_pixel));
    });
}

extern "C" __global__ void band_changes(PARAMETERS) { SUMS.band_changes(); }
extern "C" __global__ void band_starts(PARAMETERS) { SUMS.band_starts(); }

extern "C" __global__ void SWEEP_BOUNDS
    window_moments(PARAMETERS, float* __restrict__ means, float* __restrict__ variances) {
    sweep_moments(SUMS, [&](i64 i, const Moments& moments) {
        means[i] = moments.mean;
        variances[i] = moments.variance;
    });
}

// Floats that are not negative are ordered as their bits are. `largest` starts at 0.
extern "C" __global__ void SWEEP_BOUNDS largest_variance(PARAMETERS, float* largest) {
    const WindowSums window = SUMS;
    float own = 0;
    sweep_moments(window, [&](i64, const Moments& moments) { own = greatest(own, moments.variance); });
    for (i32 distance = WARP / 2; distance > 0; distance /= 2)
        own = greatest(own, __shfl_xor_sync(FULL_WARP, own, distance));
    if (threadIdx.x % WARP == 0) atomicMax(reinterpret_cast<u32*>(largest) + window.tile.page, __float_as_uint(own));
}

extern "C" __global__ void SWEEP_BOUNDS
    threshold_moments(PARAMETERS, const float* __restrict__ rules, i32 kind, u8* __restrict__ result) {
    const WindowSums window = SUMS;
    const MomentRule rule = reinterpret_cast<const MomentRule*>(rules)[window.tile.page];
    sweep_moments(window, [&](i64 i, const Moments& moments) {
        const float pixel = grey[i];
        const bool ink = kind == NO_SPREAD          ? is_ink<NO_SPREAD>(pixel, moments, rule)
                         : kind == DEVIATION        ? is_ink<DEVIATION>(pixel, moments, rule)
                         : kind == ROOT_MEAN_SQUARE ? is_ink<ROOT_MEAN_SQUARE>(pixel, moments, rule)
                                                    : is_ink<BOOSTED_DEVIATION>(pixel, moments, rule);
        result[i] = ink ? INK : PAPER;
    });
}
