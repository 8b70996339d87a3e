// Makes a row of a network's input. gpubin/backends/networks/inputs.py has the definitions.
#pragma once
#include "networks/network.h"
#include "networks/strips.h"

template <class V> class NetworkInputs {
  public:
    NetworkInputs(const NetworkCall::Context& context, NetworkCall::Columns seen, int length)
        : context(context), seen(seen), length(length), cells(3 * length / CELL) {}

    void grey(const Strips<V>& layer, int y) {
        V* const out = load_pixels(layer, y);
        load_cells(y, [&](int plane, i64 at) { return context.measures[plane][at]; });
        const V cap = spread<V>(2.5f), brightness = spread<V>(2 / context.paper);
        for (int x = 0; x < length; ++x) {
            V* const planes = out + x * layer.channels;
            const V grey = planes[0], *cell = &cells[x / CELL * 3];
            planes[0] = at_most((cell[0] - grey) * cell[1], cap) * 2.f - 0.5f;
            planes[1] = grey * brightness - 1.6f;
            planes[2] = at_most(cell[2], cap) - 1.f;
        }
    }

    // A grey page has no planes of hue, as they would be all zeros.
    void colour(const Strips<V>& layer, int y) {
        V* const out = load_pixels(layer, y);
        const i64 plane_size = context.height / CELL * (context.width / CELL);
        load_cells(y, [&](int plane, i64 at) { return context.bytes[plane * plane_size + at]; });
        const V brightness = spread<V>(2 / context.paper);
        for (int first = 0; first < length; first += CELL) {
            const V* const cell = &cells[first / CELL * 3];
            const V per_level = spread<V>(1) / (cell[0] + context.paper * 0.125f);
            const V reddish = cell[1] * 2.f - 256.f, bluish = cell[2] * 2.f - 256.f;
            for (V* planes = out + first * layer.channels; planes < out + (first + CELL) * layer.channels; planes += layer.channels) {
                V grey = planes[0];
                if (context.colours == 3) {
                    const V red = planes[0], green = planes[1], blue = planes[2];
                    grey = red * 0.299f + green * 0.587f + blue * 0.114f;
                    planes[2] = (red - green - reddish) * per_level * 4.f;
                    planes[3] = (blue - green - bluish) * per_level * 4.f;
                }
                const V depth = (cell[0] - grey) * per_level;
                planes[0] = depth * 4.f / (at_least(depth, V{} - depth) + 0.5f) - 0.5f;
                planes[1] = grey * brightness - 1.6f;
            }
        }
    }

    // Planes of bytes, at the layer's own size.
    void bytes(const Strips<V>& layer, int y, int halvings) const {
        V* const out = layer.row_to_write(y);
        const i64 width = context.width >> halvings, plane_size = (context.height >> halvings) * width;
        for (int first = 0, strip = 0; first < layer.width; first += layer.length, ++strip)
            for (int plane = 0; plane < layer.channels; ++plane) {
                const u8* const in = context.bytes + plane * plane_size + y * width + (seen.left >> halvings) + first;
                for (int x = 0, count = std::min(layer.length, layer.width - first); x < count; ++x)
                    lane(out[x * layer.channels + plane], strip) = in[x] * (1 / 128.f);
            }
    }

  private:
    const NetworkCall::Context context;
    const NetworkCall::Columns seen;
    const int length;
    const Buffer<V> cells;
    int cell_row = -1;

    V* load_pixels(const Strips<V>& layer, int y) const {
        V* const out = layer.row_to_write(y);
        const u8* const row = context.page + std::min<i64>(y, context.page_height - 1) * context.page_width * context.colours;
        if (context.colours == 3) load_row<3>(row, out, layer.channels);
        else load_row<1>(row, out, layer.channels);
        return out;
    }

    // Strips go side by side, so that whole vectors are stored. Past the page's end, its edge repeats.
    template <int Colours> void load_row(const u8* row, V* out, int channels) const {
        const i64 last = context.page_width - 1;
        for (int x = 0; x < length; ++x, out += channels) {
            i32 packed[LANES<V>];
            UNROLLED for (int strip = 0; strip < LANES<V>; ++strip) {
                const u8* const pixel = row + std::min<i64>(seen.left + strip * length + x, last) * Colours;
                packed[strip] = Colours == 1 ? pixel[0] : pixel[0] | pixel[1] << 8 | pixel[2] << 16;
            }
            UNROLLED for (int c = 0; c < Colours; ++c)
                for (int strip = 0; strip < LANES<V>; ++strip) lane(out[c], strip) = float(packed[strip] >> 8 * c & 255);
        }
    }

    template <class Read> void load_cells(int y, const Read& read) {
        if (std::exchange(cell_row, y / CELL) == y / CELL) return;
        for (int left = seen.left, strip = 0; left < seen.right; left += length, ++strip) {
            const i64 at = cell_row * (context.width / CELL) + left / CELL;
            for (int i = 0; i < std::min(length, seen.right - left) / CELL; ++i)
                for (int plane = 0; plane < 3; ++plane) lane(cells[3 * i + plane], strip) = read(plane, at + i);
        }
    }
};
