// A separable blur, a row at a time: down the columns from the page, then along that one row.
#include "common/bands.h"
#include "windows/blur.h"

namespace {

// out = line(0) + the sum over j of weight[j] * (line(-j) + line(j)). Four taps share a pass over the row.
template <class Line>
void weighted_sum(const Line& line, const Tap* taps, i32 radius, i32 width, float* __restrict out) {
    const auto* centre = line(0);
    for (i32 x = 0; x < width; ++x) out[x] = float(centre[x]);
    const auto tap = [&](i32 j) {
        return [before = line(-j), after = line(j), weight = taps[j].weight](i32 x) {
            return weight * float(before[x] + after[x]);
        };
    };
    i32 j = 1;
    for (; j + 3 <= radius; j += 4) {
        const auto a = tap(j), b = tap(j + 1), c = tap(j + 2), d = tap(j + 3);
        NO_OVERLAP
        for (i32 x = 0; x < width; ++x) out[x] = out[x] + a(x) + b(x) + c(x) + d(x);
    }
    for (; j <= radius; ++j) {
        const auto a = tap(j);
        NO_OVERLAP
        for (i32 x = 0; x < width; ++x) out[x] = out[x] + a(x);
    }
}

// Calls sink(offset of the row, width, blurred row) for each row.
template <class Pixel, class Sink>
void blur_rows(const Pages& pages, const Pixel* grey, const In<float>& tap_table, const Sink& sink) {
    const Tap* taps = reinterpret_cast<const Tap*>(tap_table.data());
    const i32 radius = i32(tap_table.shape(0)) - 1;
    pages.for_bands([&](const Band band, auto) {
        const i32 width = band.width, across = least(radius, width - 1);
        const Buffer<Pixel> outside(width);
        Buffer<float> padded(width + 2 * size_t(across)), blurred(width), across_weights(width);
        float* const columns = padded.data() + across;
        for (i32 x = 0; x < width; ++x) across_weights[x] = weight_inside(taps, radius, x, width);
        for (i32 y = band.top; y < band.bottom; ++y) {
            const auto row = [&](i32 j) { return u32(y + j) < u32(band.height) ? grey + band.row(y + j) : outside.data(); };
            weighted_sum(row, taps, least(radius, band.height - 1), width, columns);
            weighted_sum([&](i32 j) { return columns + j; }, taps, across, width, blurred.data());
            const float down_weight = weight_inside(taps, radius, y, band.height);
            for (i32 x = 0; x < width; ++x) blurred[x] = blurred[x] / (down_weight * across_weights[x]);
            sink(band.row(y), width, blurred.data());
        }
    });
}

template <class Pixel> void blur(const Pages& pages, In<Pixel> grey, In<float> taps, Out<float> blurred) {
    blur_rows(pages, grey.data(), taps,
              [&](i64 at, i32 width, const float* row) { std::copy_n(row, width, blurred.data() + at); });
}

template <class Pixel>
void threshold_blur(const Pages& pages, In<Pixel> grey, In<float> taps, float offset, Out<u8> result) {
    blur_rows(pages, grey.data(), taps, [&, offset](i64 at, i32 width, const float* row) {
        const Pixel* in = grey.data() + at;
        u8* out = result.data() + at;
        NO_OVERLAP
        for (i32 x = 0; x < width; ++x) out[x] = float(in[x]) <= row[x] - offset ? INK : PAPER;
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    EXPORT_FOR_PIXELS(module, blur);
    EXPORT_FOR_PIXELS(module, threshold_blur);
});
