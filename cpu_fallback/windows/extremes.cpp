// Window minimum and maximum, and the thresholds made of them.
#include "windows/window_reduce.h"
#include "windows/extremes.h"

namespace {

template <class Pixel>
void window_extremes(const Pages& pages, In<Pixel> grey, i32 window, Out<Pixel> lows, Out<Pixel> highs) {
    pages.for_bands([&](const Band& band, auto) {
        reduce_windows(band, grey.data(), window, Extremes<Pixel>{}, [&](i64 at, i32 width, auto low, auto high) {
            std::copy_n(low, width, lows.data() + at);
            std::copy_n(high, width, highs.data() + at);
        });
    });
}

template <class Pixel>
void threshold_extremes(const Pages& pages, In<Pixel> guide, i32 window, In<Pixel> grey, i32 contrast,
                        i32 twice_offset, Out<u8> result) {
    pages.for_bands([&](const Band& band, auto) {
        reduce_windows(band, guide.data(), window, Extremes<Pixel>{}, [&](i64 at, i32 width, auto low, auto high) {
            const Pixel* in = grey.data() + at;
            u8* out = result.data() + at;
            const Midrange<Pixel> rule(contrast, twice_offset);
            NO_OVERLAP
            for (i32 x = 0; x < width; ++x) out[x] = rule.is_ink(in[x], low[x], high[x]) ? INK : PAPER;
        });
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    EXPORT_FOR_PIXELS(module, window_extremes);
    EXPORT_FOR_PIXELS(module, threshold_extremes);
});
