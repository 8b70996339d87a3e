// Enlarges a page by a whole factor. gpubin/backends/resampling.py has the definition.
#include "common/bands.h"

namespace {

constexpr int TAPS = 5, TAP_BITS = 12;

template <class Pixel> void blend(const Pixel* const (&in)[TAPS], const i32* taps, i64 count, Pixel* __restrict out) {
    const i32 a = taps[0], b = taps[1], c = taps[2], d = taps[3], e = taps[4];
    for (i64 i = 0; i < count; ++i) {
        const i32 sum = in[0][i] * a + in[1][i] * b + in[2][i] * c + in[3][i] * d + in[4][i] * e;
        out[i] = Pixel(std::clamp<i32>((sum + (1 << (TAP_BITS - 1))) >> TAP_BITS, 0, WHITE<Pixel>));
    }
}

// `pages` is the enlarged page.
template <class Pixel> void bicubic(const Pages& pages, In<Pixel> page, In<i32> taps, Out<Pixel> large) {
    const i64 height = page.shape(0), width = page.shape(1), colours = page.ndim() == 3 ? page.shape(2) : 1;
    const i64 factor = taps.shape(0), samples = width * colours, pitch = samples * factor;
    pages.for_bands([&](const Band band, auto) {
        const Buffer<Pixel> padded(samples + 4 * colours), phase(samples), widened(TAPS * pitch);
        i64 held[TAPS] = {-1, -1, -1, -1, -1};
        const auto widen = [&](i64 y) -> const Pixel* {
            Pixel* const out = &widened[y % TAPS * pitch];
            if (std::exchange(held[y % TAPS], y) == y) return out;
            const Pixel* const row = page.data() + y * samples;
            std::copy_n(row, samples, &padded[2 * colours]);
            for (i64 i = 0; i < 2 * colours; ++i)
                padded[i] = row[i % colours], padded[samples + 2 * colours + i] = row[samples - colours + i % colours];
            const Pixel* const p = padded.data();
            for (i64 k = 0; k < factor; ++k) {
                blend<Pixel>({p, p + colours, p + 2 * colours, p + 3 * colours, p + 4 * colours}, taps.data() + k * TAPS, samples, phase.data());
                for (i64 c = 0; c < colours; ++c) {
                    const Pixel* const from = &phase[c];
                    Pixel* const to = out + k * colours + c;
                    for (i64 x = 0, count = samples, step = colours, by = factor; x < count; x += step) to[x * by] = from[x];
                }
            }
            return out;
        };
        for (i64 y = band.top; y < band.bottom; ++y) {
            const Pixel* rows[TAPS];
            for (int k = 0; k < TAPS; ++k) rows[k] = widen(std::clamp<i64>(y / factor + k - 2, 0, height - 1));
            blend(rows, taps.data() + y % factor * TAPS, pitch, large.data() + y * pitch);
        }
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) { EXPORT_FOR_PIXELS(module, bicubic); });
