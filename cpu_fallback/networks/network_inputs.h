// Makes a row of a network's input. gpubin/backends/networks/inputs.py has the definitions.
#pragma once
#include "networks/lanes.h"
#include "networks/network.h"

namespace {

class NetworkInputs {
  public:
    NetworkInputs(const NetworkCall::Context& context, Span seen)
        : context(context), left(seen.left), width(seen.right - seen.left), rows(2 * MEASURES * width), edged(3 * width) {}

    COMPILED_ONCE void grey(float* __restrict out, int y, const Spans& spans) {
        const u8* const __restrict greys = pixels_of(y);
        spread_cells(y, spans, [&](i64 at, float* values) {
            for (int plane = 0; plane < 3; ++plane) values[plane] = context.measures[plane][at];
        });
        const float *const background = plane(0), *const gain = plane(1), *const peak = plane(2), brightness = 2 / context.paper;
        float *const darkness = channel(0), *const lightness = channel(1), *const nearby = channel(2);
        for (const Span span : spans) {
            NO_OVERLAP
            for (i64 x = span.left; x < span.right; ++x) {
                darkness[x] = least((background[x] - greys[x]) * gain[x], 2.5f) * 2.f - 0.5f;
                lightness[x] = greys[x] * brightness - 1.6f;
                nearby[x] = least(peak[x], 2.5f) - 1.f;
            }
            interleave<3>(out, span);
        }
    }

    // A grey page has no planes of hue, as they would be all zeros.
    template <int Colours> COMPILED_ONCE void colour(float* __restrict out, int y, const Spans& spans) {
        const u8* const __restrict samples = pixels_of(y);
        const i64 plane_size = context.height / CELL * (context.width / CELL);
        spread_cells(y, spans, [&](i64 at, float* values) {
            values[0] = context.bytes[at], values[1] = 4 / (values[0] + context.paper * 0.125f);
            for (int hue = 1; hue <= 2; ++hue) values[1 + hue] = context.bytes[hue * plane_size + at] * 2.f - 256.f;
        });
        const float *const background = plane(0), *const gain = plane(1), *const reddish = plane(2), *const bluish = plane(3);
        float *const darkness = channel(0), *const lightness = channel(1), *const redness = channel(2), *const blueness = channel(3);
        const float brightness = 2 / context.paper;
        for (const Span span : spans) {
            NO_OVERLAP
            for (i64 x = span.left; x < span.right; ++x) {
                float grey = samples[Colours * x];
                if constexpr (Colours == 3) {
                    const float red = grey, green = samples[3 * x + 1], blue = samples[3 * x + 2];
                    grey = red * 0.299f + green * 0.587f + blue * 0.114f;
                    redness[x] = (red - green - reddish[x]) * gain[x];
                    blueness[x] = (blue - green - bluish[x]) * gain[x];
                }
                const float depth = (background[x] - grey) * gain[x];
                darkness[x] = depth / (fabsf(depth) * 0.25f + 0.5f) - 0.5f;
                lightness[x] = grey * brightness - 1.6f;
            }
            interleave<Colours == 3 ? 4 : 2>(out, span);
        }
    }

    // Planes of bytes, at the layer's own size.
    COMPILED_ONCE void bytes(float* __restrict out, int y, const Spans& spans, int halvings) const {
        constexpr int PLANES = 8;
        const i64 columns = context.width >> halvings, plane_size = (context.height >> halvings) * columns;
        const u8* const __restrict in = context.bytes + y * columns + (left >> halvings);
        for (const Span span : spans) {
            NO_OVERLAP
            for (i64 x = span.left; x < span.right; ++x)
                for (int plane = 0; plane < PLANES; ++plane) out[x * PLANES + plane] = in[plane * plane_size + x] * (1 / 128.f);
        }
    }

  private:
    static constexpr int MEASURES = 4;
    const NetworkCall::Context context;
    const int left, width;
    const Buffer<float> rows;  // of each of the cells' measures, with a value per pixel; and then of each channel
    const Buffer<u8> edged;
    int cell_row = -1;
    Span cell_columns = {};

    float* plane(int index) const { return &rows[std::size_t(index) * width]; }
    float* channel(int index) const { return plane(MEASURES + index); }

    // Compilers vectorise this well only as a loop of its own.
    template <int Channels> COMPILED_ONCE void interleave(float* __restrict out, Span span) const {
        const float* const in = channel(0);
        NO_OVERLAP
        for (i64 x = span.left, pitch = width; x < span.right; ++x)
            for (int c = 0; c < Channels; ++c) out[Channels * x + c] = in[c * pitch + x];
    }

    // Past the page's end, its edge repeats.
    const u8* pixels_of(int y) const {
        const int colours = context.colours;
        const u8* const row = context.page + (std::min<i64>(y, context.page_height - 1) * context.page_width + left) * colours;
        const i64 held = (context.page_width - left) * colours;
        if (held >= i64(width) * colours) return row;
        std::memcpy(edged.data(), row, held);
        for (i64 i = held; i < i64(width) * colours; ++i) edged[i] = edged[i - colours];
        return edged.data();
    }

    template <class Measure> void spread_cells(int y, const Spans& spans, const Measure& measure) {
        const Span hull = {spans.front().left, spans.back().right};
        if (cell_row == y / CELL && cell_columns.left <= hull.left && hull.right <= cell_columns.right) return;
        cell_row = y / CELL, cell_columns = hull;
        const i64 start = cell_row * (context.width / CELL) + left / CELL, pitch = width;
        for (i64 cell = hull.left / CELL; cell < hull.right / CELL; ++cell) {
            float values[MEASURES] = {};
            measure(start + cell, values);
            UNROLLED for (int plane = 0; plane < MEASURES; ++plane) put(&rows[plane * pitch + cell * CELL], spread<FourFloats>(values[plane]));
        }
    }
};

}  // namespace
