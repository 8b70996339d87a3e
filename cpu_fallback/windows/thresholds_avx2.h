// Thresholds over PlanarWindowSums. Rough arithmetic settles nearly every block of pixels; where its error could
// change an answer, the block is done again exactly. So the results are those of kernels/windows/moments.h.
#pragma once
#include "windows/window_sums_avx2.h"

#ifdef HAS_AVX2_PATH

// The threshold of kernels/windows/moments.h from rough moments: less 128, in 256ths of a grey, and off by under `doubt`.
template <int Kind> struct RoughRule {
    using Float = EightLanes::Float;
    Float base, mean, slope, mean_slope;
    __m256i doubt;

    AVX2 explicit RoughRule(const MomentRule& rule) {
        constexpr float ROOT_ERROR = 3.7e-4f, LARGEST_SPREAD = Kind == DEVIATION ? 128 : 256;
        const float scale = Kind == NO_SPREAD ? 0 : sqrtf(rule.variance_scale);
        base = Float{} + 256 * (rule.offset + 128 * rule.mean - 128), mean = Float{} + 256 * rule.mean;
        slope = Float{} + 256 * (rule.spread + 128 * rule.mean_spread) * scale, mean_slope = Float{} + 256 * rule.mean_spread * scale;
        const float steepest = (fabsf(rule.spread) + 255 * fabsf(rule.mean_spread)) * scale;
        // A root's error is greatest at a variance of 0, where it is the root of the variance's.
        const float spread_error = LARGEST_SPREAD * (sqrtf(ROUNDING / 4) + ROOT_ERROR);
        const float error = ROUNDING * (255 + fabsf(rule.offset) + 255 * fabsf(rule.mean)) + steepest * spread_error;
        doubt = _mm256_set1_epi16(error < 8 ? short(256 * error + 2) : -1);  // more could overflow, so it settles nothing
    }

    AVX2 __m256i threshold(const MomentsOf<EightLanes>& rough) const {
        const Float level = _mm256_fmadd_ps(rough.mean, mean, base);
        if constexpr (Kind == NO_SPREAD) return _mm256_cvtps_epi32(level);
        Float variance = rough.variance;
        if constexpr (Kind == ROOT_MEAN_SQUARE)
            variance = _mm256_fmadd_ps((rough.mean + 128) * (rough.mean + 128), 1 - rough.per_pixel, variance);
        variance = _mm256_max_ps(variance, Float{} + 1e-12f);
        const Float factor = _mm256_fmadd_ps(rough.mean, mean_slope, slope);
        return _mm256_cvtps_epi32(_mm256_fmadd_ps(factor * variance, _mm256_rsqrt_ps(variance), level));
    }

    // For planes k and k + 1, in 16 bits that saturate.
    AVX2 __m256i thresholds(const PlanarWindows& windows, i32 k) const {
        return _mm256_packs_epi32(threshold(windows.rough(k)), threshold(windows.rough(k + 1)));
    }

    // Those thresholds less their pixels, which is negative for paper.
    static AVX2 __m256i margins(__m256i thresholds, __m256i centred_pixels, i32 k) {
        const __m256i picks = _mm256_broadcastsi128_si256(_mm_setr_epi8(-1, k, -1, k + 4, -1, k + 8, -1, k + 12, -1, k + 1, -1, k + 5, -1, k + 9, -1, k + 13));
        return _mm256_subs_epi16(thresholds, _mm256_shuffle_epi8(centred_pixels, picks));
    }

    AVX2 bool settles(__m256i low, __m256i high) const {
        const __m256i closest = _mm256_min_epu16(_mm256_abs_epi16(low), _mm256_abs_epi16(high));
        return !_mm256_movemask_epi8(_mm256_cmpeq_epi16(_mm256_min_epu16(closest, doubt), closest));
    }
};

// Four planes of 16 bits whose signs say paper, as 32 bytes.
AVX2 inline __m256i paper_bytes(__m256i low, __m256i high) {
    const __m256i in_order = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15));
    return _mm256_cmpgt_epi8(_mm256_setzero_si256(), _mm256_shuffle_epi8(_mm256_packs_epi16(low, high), in_order));
}

template <int Kind> AVX2 inline __m256i exact_bytes(__m256i pixels, const PlanarWindows& windows, const MomentRule& rule) {
    __m256i is_paper[4];
    for (i32 k = 0; k < 4; ++k) is_paper[k] = __m256i(~is_ink<Kind>(EightLanes::signed_float(EightLanes::plane(pixels, k)), windows.exact(k), rule));
    return paper_bytes(_mm256_packs_epi32(is_paper[0], is_paper[1]), _mm256_packs_epi32(is_paper[2], is_paper[3]));
}

template <int Kind>
AVX2 __attribute__((flatten, noinline)) void threshold_planar_by(const Band band, const u8* grey, i32 window, const MomentRule rule, u8* result) {
    PlanarWindowSums<Kind != NO_SPREAD> sums(band, grey, window);
    const RoughRule<Kind> rough(rule);
    __m256i thresholds[STRETCH][2];
    for (i32 y = band.top; y < band.bottom; ++y) {
        const u8 *in = grey + band.row(y), *coming = grey + band.row(least(y + window / 2 + 1, band.height - 1));
        u8* out = result + band.row(y);
        const auto estimate = [&](i32 x, const PlanarWindows& windows) AVX2 {
            __builtin_prefetch(coming + x), __builtin_prefetch(out + x);
            for (i32 half = 0; half < 2 && Kind != BOOSTED_DEVIATION; ++half)
                thresholds[u32(x) / 32 % STRETCH][half] = rough.thresholds(windows, 2 * half);
        };
        const auto decided = [&](i32 x, const PlanarWindows& windows, __m256i pixels) AVX2 {
            if constexpr (Kind != BOOSTED_DEVIATION) {
                const __m256i *own = thresholds[u32(x) / 32 % STRETCH], centred = _mm256_xor_si256(pixels, _mm256_set1_epi8(-128));
                const __m256i low = rough.margins(own[0], centred, 0), high = rough.margins(own[1], centred, 2);
                if (__builtin_expect(rough.settles(low, high), 1)) return paper_bytes(low, high);
            }
            return exact_bytes<Kind>(pixels, windows, rule);
        };
        sums.sweep_row(y, estimate, [&](i32 x, const PlanarWindows& windows) AVX2 {
            if (__builtin_expect(x + 32 <= band.width, 1)) return store(out + x, decided(x, windows, load(in + x)));
            const __m256i last = exact_bytes<Kind>(sums.block_at(in, x), windows, rule);
            std::memcpy(out + x, &last, band.width - x);
        });
    }
}

__attribute__((flatten)) float largest_variance_planar(const Band band, const u8* grey, i32 window) {
    constexpr float DOUBT = 2 * ROUNDING * 128 * 128;
    PlanarWindowSums<true> sums(band, grey, window);
    float largest = 0;
    for (i32 y = band.top; y < band.bottom; ++y)
        sums.sweep_row(y, [&](i32, const PlanarWindows& windows) AVX2 {
            EightLanes::Float lanes = windows.rough(0).variance;
            for (i32 k = 1; k < 4; ++k) lanes = _mm256_max_ps(lanes, windows.rough(k).variance);
            if (__builtin_expect(!_mm256_movemask_ps(__m256(lanes > largest - DOUBT)), 1)) return;
            lanes = windows.exact(0).variance;
            for (i32 k = 1; k < 4; ++k) lanes = _mm256_max_ps(lanes, windows.exact(k).variance);
            for (i32 lane = 0; lane < 8; ++lane) largest = greatest(largest, lanes[lane]);
        });
    return largest;
}

#endif
