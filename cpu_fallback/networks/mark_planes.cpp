// What the mark finder sees of a page: eight bytes for each cell. Its weights depend on these, so they may not change.
#include "common/bands.h"

namespace {

// Planes of a `ColourContext`'s cells.
enum Plane { BACKGROUND, REDDISH, BLUISH, PEAK, INK_DEPTH, SOLID, SURROUND, PICTURE };

inline u8 to_byte(float value) { return u8(i32(least(greatest(value + 0.5f, 0.f), 255.f))); }

// Steepest where marks are faintest. `scale` is 0.12 of the background's level.
inline u8 lifted(float difference, float scale) { return to_byte(32 + 223 * difference / (fabsf(difference) + scale)); }

template <int Colours> void of_row(const u8* statistics, const u8* cells, i64 size, i64 width, float paper, u8* out, i64 out_size) {
    NO_OVERLAP
    for (i64 x = 0; x < width; ++x) {
        const float background = cells[BACKGROUND * size + x], scale = (background + paper * 0.125f) * 0.12f;
        float mean = statistics[x], hue = 0;
        if constexpr (Colours == 3) {
            const float red = mean, green = statistics[size + x], blue = statistics[2 * size + x];
            mean = red * 0.299f + green * 0.587f + blue * 0.114f;
            hue = greatest(fabsf(red - green - (cells[REDDISH * size + x] * 2.f - 256)), fabsf(blue - green - (cells[BLUISH * size + x] * 2.f - 256)));
        }
        out[x] = lifted(background - statistics[Colours * size + x], scale);
        out[out_size + x] = lifted(background - mean, scale);
        out[2 * out_size + x] = lifted(statistics[(Colours + 1) * size + x] - mean, scale);
        out[3 * out_size + x] = lifted(hue, scale);
        out[4 * out_size + x] = to_byte(background * (128 / paper));
        out[5 * out_size + x] = cells[INK_DEPTH * size + x];
        out[6 * out_size + x] = greatest(cells[SOLID * size + x], cells[PICTURE * size + x]);
        out[7 * out_size + x] = cells[SURROUND * size + x];
    }
}

// `pages` is one plane of `out`, which is padded with zeros.
void mark_planes(const Pages& pages, In<u8> statistics, In<u8> cells, float paper, Out<u8> out) {
    const i64 height = cells.shape(1), width = cells.shape(2), out_size = pages.pixels();
    pages.for_bands([&](const Band band, auto) {
        for (i32 y = band.top; y < band.bottom; ++y) {
            u8* const row = out.data() + band.row(y);
            const i64 held = y < height ? width : 0, at = y * held;
            if (statistics.shape(0) == 5) of_row<3>(statistics.data() + at, cells.data() + at, height * width, held, paper, row, out_size);
            else of_row<1>(statistics.data() + at, cells.data() + at, height * width, held, paper, row, out_size);
            for (size_t plane = 0; plane < out.shape(0); ++plane) std::memset(row + plane * out_size + held, 0, band.width - held);
        }
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) { export_loop(module, "mark_planes", mark_planes); });
