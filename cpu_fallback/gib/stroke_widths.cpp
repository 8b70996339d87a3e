// Sobel edges and stroke widths.
#include "gib/neighbourhood_loop.h"
#include "gib/stroke_widths.h"

namespace {

void edge_steepness(const Pages& pages, In<u8> grey, Out<u8> steep) {
    pages.for_bands([&](const Band& band, auto) {
        for_neighbourhoods(band, grey.data(), [out = steep.data()](i64 i, const Rows& rows, i32 left, i32, i32 right) {
            out[i] = u8(steepness(slope(rows, left, right)));
        });
    });
}

// `counts` starts at 0.
void stroke_widths(const Pages& pages, In<u8> grey, In<u8> steep, In<i32> levels, Out<i64> counts) {
    std::mutex merging;
    pages.for_bands([&](const Band band, auto) {
        i64 bins[256] = {};
        const i32 level = levels.data()[band.page];
        for (i32 y = band.top; y < band.bottom; ++y) {
            const Rows rows(grey.data() + band.offset, band.height, band.width, y);
            const u8* row = steep.data() + band.row(y);
            for (i32 x = 0; x < band.width; ++x)
                if (row[x] > level) ++bins[stroke_width_at(rows, row, x, band.width, level)];
        }
        const std::lock_guard<std::mutex> lock(merging);
        for (i32 width = 1; width < 256; ++width) counts.data()[i64(band.page) * 256 + width] += bins[width];
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    export_loop(module, "edge_steepness", edge_steepness);
    export_loop(module, "stroke_widths", stroke_widths);
});
