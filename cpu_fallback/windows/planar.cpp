// A file of its own, as clang passes wide vectors only between functions that are all compiled for AVX2.
#include "windows/planar.h"

#ifdef HAS_AVX2_PATH
BEGIN_AVX2
#include "windows/thresholds_avx2.h"

void threshold_planar(int kind, const Band& band, const u8* grey, i32 window, const MomentRule& rule, u8* result) {
    constexpr decltype(&threshold_planar_by<0>) by_kind[] = {threshold_planar_by<NO_SPREAD>, threshold_planar_by<DEVIATION>,
                                                             threshold_planar_by<ROOT_MEAN_SQUARE>, threshold_planar_by<BOOSTED_DEVIATION>};
    by_kind[kind](band, grey, window, rule, result);
}
END_AVX2
#endif
