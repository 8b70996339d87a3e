// A file of its own, as clang passes wide vectors only between functions that are all compiled for AVX2.
#include "windows/planar/entries.h"

#include "common/sweeps.h"
#include "windows/sum_width.h"

#if defined(HAS_AVX2_PATH) || defined(HAS_NEON_PATH)
#ifdef HAS_AVX2_PATH
BEGIN_AVX2
#include "windows/planar/lanes_avx2.h"
#include "windows/planar/thresholds.h"
END_AVX2
#else
#include "windows/planar/lanes_neon.h"
#include "windows/planar/thresholds.h"
#endif

namespace {

template <class Pixel> bool can_run(const Pages& pages, const i32* windows) {
    // At 16 bits, a window's sum of squares must fit the 53 bits of a double. At 8, one row's must fit 31.
    constexpr i32 LONGEST_SIDE = sizeof(Pixel) == 2 ? 1447 : 32767;
    for (i32 i = 0; i < pages.count(); ++i)
        if (least(windows[i], greatest(pages.whole(i).height, pages.whole(i).width)) > LONGEST_SIDE) return false;
    return uses_avx2() || uses_neon();
}

// Calls work(whether the sums need more than 32 bits), as a type.
template <bool Squares, class Pixel, class Work> auto with_width(const Band& page, i32 window, const Work& work) {
    if constexpr (sizeof(Pixel) == 1 || !Squares)
        if (is_narrow<Squares, Pixel>(page, window)) return work(std::false_type{});
    return work(std::true_type{});
}

template <int Kind, class Pixel>
void threshold_by(const Pages& pages, const Pixel* grey, const i32* windows, const MomentRule* rules, u8* result) {
    for_sweeps(pages, [&](const Sweep& sweep) {
        with_width<Kind != NO_SPREAD, Pixel>(pages.whole(sweep.page), windows[sweep.page], [&](auto is_wide) {
            planar::threshold<Kind, is_wide>(sweep, grey, windows[sweep.page], rules[sweep.page], result);
        });
    });
}

}  // namespace

template <class Pixel>
bool Planar<Pixel>::threshold(const Pages& pages, const Pixel* grey, const i32* windows, const MomentRule* rules, int kind, u8* result) {
    if (!can_run<Pixel>(pages, windows)) return false;
    constexpr decltype(&threshold_by<0, Pixel>) by_kind[] = {
        threshold_by<NO_SPREAD, Pixel>, threshold_by<DEVIATION, Pixel>, threshold_by<ROOT_MEAN_SQUARE, Pixel>,
        threshold_by<BOOSTED_DEVIATION, Pixel>};
    by_kind[kind](pages, grey, windows, rules, result);
    return true;
}

template <class Pixel> bool Planar<Pixel>::largest_variance(const Pages& pages, const Pixel* grey, const i32* windows, float* largest) {
    if (!can_run<Pixel>(pages, windows)) return false;
    std::mutex merging;
    for_sweeps(pages, [&](const Sweep& sweep) {
        const float variance = with_width<true, Pixel>(pages.whole(sweep.page), windows[sweep.page], [&](auto is_wide) {
            return planar::largest_variance<is_wide>(sweep, grey, windows[sweep.page]);
        });
        const std::lock_guard<std::mutex> lock(merging);
        largest[sweep.page] = greatest(largest[sweep.page], variance);
    });
    return true;
}

#else
template <class Pixel> bool Planar<Pixel>::threshold(const Pages&, const Pixel*, const i32*, const MomentRule*, int, u8*) { return false; }
template <class Pixel> bool Planar<Pixel>::largest_variance(const Pages&, const Pixel*, const i32*, float*) { return false; }
#endif

template struct Planar<u8>;
template struct Planar<u16>;
