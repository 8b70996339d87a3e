// The perceptron on every pixel's window, along short stretches of a row so that the sums stay in the cache.
#include "common/bands.h"
#include "learned/perceptron.h"

namespace {

constexpr i32 STRETCH = 32;

// A hidden unit's sum for each pixel of a stretch, whose first window starts at `corner`.
inline void unit_sums(const float* corner, size_t pitch, i32 window, const float* weight, float bias, float* sums) {
#ifdef __clang__  // which would unroll the inner loop below, and then fail to vectorise it
    typedef float Stretch __attribute__((vector_size(4 * STRETCH)));
    Stretch total = bias - Stretch{}, inputs;
    for (i32 row = 0; row < window; ++row)
        for (i32 column = 0; column < window; ++column, ++weight) {
            std::memcpy(&inputs, corner + row * pitch + column, sizeof inputs);
            total += *weight * inputs;
        }
    std::memcpy(sums, &total, sizeof total);
#else
    std::fill_n(sums, STRETCH, bias);
    for (i32 row = 0; row < window; ++row)
        for (i32 column = 0; column < window; ++column, ++weight)
            for (i32 i = 0; i < STRETCH; ++i) sums[i] = sums[i] + *weight * corner[row * pitch + column + i];
#endif
}

void perceptron(const Pages& pages, In<u8> grey, In<float> weights, In<float> biases, In<float> output, Out<u8> result) {
    const i32 hidden = i32(weights.shape(0)), window = i32(weights.shape(1)), radius = window / 2;
    pages.for_bands([&](const Band band, auto) {
        const size_t pitch = band.width + window + STRETCH;
        const Buffer<float> rows(window * pitch);
        for (i32 y = band.top; y < band.bottom; ++y) {
            for (i32 row = 0; row < window; ++row) {
                const u8* in = grey.data() + band.row(clamped(y + row - radius, band.height));
                float* line = &rows[row * pitch];
                std::fill_n(std::copy_n(in, band.width, std::fill_n(line, radius, in[0])), radius, in[band.width - 1]);
            }
            for (i32 x = 0; x < band.width; x += STRETCH) {
                float logits[STRETCH], sums[STRETCH];
                std::fill_n(logits, STRETCH, output.data()[hidden]);
                for (i32 unit = 0; unit < hidden; ++unit) {
                    const float bias = biases.data()[i64(band.page) * hidden + unit];
                    unit_sums(&rows[x], pitch, window, weights.data() + unit * window * window, bias, sums);
                    NO_OVERLAP
                    for (i32 i = 0; i < STRETCH; ++i) logits[i] = logits[i] + output.data()[unit] * sigmoid(sums[i]);
                }
                u8* out = result.data() + band.row(y) + x;
                for (i32 i = 0, count = least(STRETCH, band.width - x); i < count; ++i) out[i] = logits[i] <= 0 ? INK : PAPER;
            }
        }
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) { export_loop(module, "perceptron", perceptron); });
