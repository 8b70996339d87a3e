// Integral images, window moments, and the thresholds made of them.
#include "windows/planar.h"
#include "windows/window_sums.h"

namespace {

// The caller checks that the total fits 63 bits. A band first sums the columns above it, which is
// cheap beside writing eight bytes per pixel.
template <class Pixel> void integral_image(const Pages& pages, In<Pixel> grey, int power, Out<i64> totals) {
    pages.for_bands([&](const Band band, auto) {
        std::vector<u64> columns(band.width);
        for (i32 y = 0; y < band.bottom; ++y) {
            const Pixel* in = grey.data() + band.row(y);
            for (i32 x = 0; x < band.width; ++x) {
                const u32 pixel = in[x], square = pixel * pixel;
                columns[x] += u64(power > 1 ? square : pixel) * (power == 4 ? square : power == 3 ? pixel : 1);
            }
            if (y < band.top) continue;
            i64* out = totals.data() + band.row(y);
            u64 total = 0;
            for (i32 x = 0; x < band.width; ++x) out[x] = i64(total += columns[x]);
        }
    });
}

template <class Pixel>
void window_moments(const Pages& pages, In<Pixel> grey, In<i32> windows, Out<float> means, Out<float> variances) {
    pages.for_bands([&](const Band& band, auto) {
        sweep_windows<true>(band, grey.data(), windows.data()[band.page], [&](i64 at, i32 width, auto row) {
            float *mean = means.data() + at, *variance = variances.data() + at;
            NO_OVERLAP
            for (i32 x = 0; x < width; ++x) {
                const Moments moments = row.at(x);
                mean[x] = moments.mean;
                variance[x] = moments.variance;
            }
        });
    });
}

template <class Pixel, class Isa> float largest_in_band(const Band& band, const Pixel* grey, i32 window, Isa) {
#ifdef HAS_AVX2_PATH
    if constexpr (sizeof(Pixel) == 1 && std::is_same_v<Isa, Avx2>)
        if (is_narrow<true, Pixel>(band, window)) return largest_variance_planar(band, grey, window);
#endif
    float largest = 0;
    sweep_windows<true>(band, grey, window, [&](i64, i32 width, auto row) {
        for (i32 x = 0; x < width; ++x) largest = greatest(largest, row.at(x).variance);
    });
    return largest;
}

// `largest` starts at 0.
template <class Pixel> void largest_variance(const Pages& pages, In<Pixel> grey, In<i32> windows, Out<float> largest) {
    std::mutex merging;
    pages.for_bands([&](const Band& band, auto isa) {
        const float variance = largest_in_band(band, grey.data(), windows.data()[band.page], isa);
        const std::lock_guard<std::mutex> lock(merging);
        largest.data()[band.page] = greatest(largest.data()[band.page], variance);
    });
}

template <int Kind, class Pixel, class Row>
void threshold_row(const Pixel* in, const Row row, const MomentRule rule, i32 width, u8* out) {
    NO_OVERLAP
    for (i32 x = 0; x < width; ++x) out[x] = is_ink<Kind>(float(i32(in[x])), row.at(x), rule) ? INK : PAPER;
}

template <int Kind, class Pixel>
void threshold_by(const Pages& pages, const Pixel* grey, const i32* windows, const float* rules, u8* result) {
    constexpr bool squares = Kind != NO_SPREAD;
    pages.for_bands([&](const Band& band, [[maybe_unused]] auto isa) {
        const MomentRule rule = reinterpret_cast<const MomentRule*>(rules)[band.page];
        const i32 window = windows[band.page];
#ifdef HAS_AVX2_PATH
        if constexpr (sizeof(Pixel) == 1)
            if (std::is_same_v<decltype(isa), Avx2> && is_narrow<squares, Pixel>(band, window)) return threshold_planar(Kind, band, grey, window, rule, result);
#endif
        sweep_windows<squares>(band, grey, window, [&](i64 at, i32 width, auto row) {
            threshold_row<Kind>(grey + at, row, rule, width, result + at);
        });
    });
}

template <class Pixel>
void threshold_moments(const Pages& pages, In<Pixel> grey, In<i32> windows, In<float> rules, int kind, Out<u8> result) {
    constexpr decltype(&threshold_by<0, Pixel>) by_kind[] = {
        threshold_by<NO_SPREAD, Pixel>, threshold_by<DEVIATION, Pixel>, threshold_by<ROOT_MEAN_SQUARE, Pixel>,
        threshold_by<BOOSTED_DEVIATION, Pixel>};
    by_kind[kind](pages, grey.data(), windows.data(), rules.data(), result.data());
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    EXPORT_FOR_PIXELS(module, integral_image);
    EXPORT_FOR_PIXELS(module, window_moments);
    EXPORT_FOR_PIXELS(module, largest_variance);
    EXPORT_FOR_PIXELS(module, threshold_moments);
});
