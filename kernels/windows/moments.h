// From exact window sums to a mean, a variance and a decision. backends/portable/windows/moments.py takes
// the same steps in the same order.
#pragma once
#include "common/types.h"

// The arithmetic is written over a lane type, so that a CPU can run it on vectors.
struct OneLane {
    using Float = float;
    static PORTABLE float signed_float(u32 value) { return float(i32(value)); }
    static PORTABLE float signed_float(u64 value) { return float(i64(value)); }
    static PORTABLE u32 truncated(float value) { return u32(i32(value)); }
    static PORTABLE float magnitude(float value) { return fabsf(value); }
    static PORTABLE float at_most(float value, float limit) { return least(value, limit); }
};

template <class Lanes> struct MomentsOf {
    typename Lanes::Float mean, variance, per_pixel;  // per_pixel is 1 / the window's area
};
using Moments = MomentsOf<OneLane>;

// The sums are first centred on the integer nearest the mean. That is exact, leaves float32 nothing
// to cancel, and is right even if `squares` has wrapped: only the centred sum must fit a Sum.
template <class Lanes = OneLane, class Sum>
PORTABLE MomentsOf<Lanes> moments_of(Sum sum, Sum squares, Sum area, typename Lanes::Float per_pixel) {
    const auto centre = Lanes::truncated(Lanes::signed_float(sum) * per_pixel + 0.5f);
    const Sum excess = sum - area * centre;
    const Sum scatter = squares - centre * (sum + excess);
    const auto shift = Lanes::signed_float(excess) * per_pixel;
    return {Lanes::signed_float(centre) + shift, Lanes::signed_float(scatter) * per_pixel - shift * shift, per_pixel};
}

// 2^-t for t >= 0, to 2e-7, from steps that round alike everywhere. Library exponentials do not.
template <class Lanes> PORTABLE typename Lanes::Float halvings(typename Lanes::Float t) {
    t = Lanes::at_most(t, 30.0f);
    const auto whole = Lanes::truncated(t + 0.5f);
    const auto x = (Lanes::signed_float(whole) - t) * 0.693147182f;
    auto series = (1.0f / 720) * x + 1.0f / 120;
    series = series * x + 1.0f / 24;
    series = series * x + 1.0f / 6;
    series = series * x + 0.5f;
    series = series * x + 1.0f;
    series = series * x + 1.0f;
    return series / Lanes::signed_float(1u << whole);
}

// MomentRule and Spread in backends/rules.py define these.
enum Spread { NO_SPREAD, DEVIATION, ROOT_MEAN_SQUARE, BOOSTED_DEVIATION };
struct MomentRule {
    float offset, mean, spread, mean_spread, variance_scale, boost, boost_rate;
};

// pixel <= base + slope * sqrt(variance), compared as signed squares.
template <int Kind, class Lanes>
PORTABLE auto is_ink(typename Lanes::Float pixel, const MomentsOf<Lanes>& window, const MomentRule& rule) {
    const auto m = window.mean;
    auto base = rule.offset + rule.mean * m;
    if constexpr (Kind == BOOSTED_DEVIATION)
        base = rule.offset + (rule.mean + rule.boost * halvings<Lanes>(rule.boost_rate * m)) * m;
    if constexpr (Kind == NO_SPREAD) {
        return pixel <= base;
    } else {
        auto variance = window.variance;
        if constexpr (Kind == ROOT_MEAN_SQUARE) variance = variance + m * m * (1.0f - window.per_pixel);
        const auto excess = pixel - base, slope = rule.spread + rule.mean_spread * m;
        return excess * Lanes::magnitude(excess) <= slope * Lanes::magnitude(slope) * (variance * rule.variance_scale);
    }
}
