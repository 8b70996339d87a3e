// Shrinks a page by a whole factor, and cuts a network's answer at the page's own size.
#include "common/bands.h"

namespace {

// `Side` is the side where the compiler should know it, and else 0.
template <int Side> void sum_across(const u16* __restrict columns, i32 given_side, i32 count, u8* __restrict out) {
    const u32 side = Side ? Side : given_side, area = side * side;
    for (i32 x = 0; x < count; ++x) {
        u32 total = area / 2;
        for (u32 i = 0; i < side; ++i) total += columns[i64(x) * side + i];
        out[x] = u8(total / area);
    }
}

// `pages` is the shrunken page. Past the page's edge, the edge repeats.
void block_means(const Pages& pages, In<u8> grey, i32 side, Out<u8> means) {
    const i32 height = i32(grey.shape(0)), width = i32(grey.shape(1));
    pages.for_bands([&](const Band band, auto) {
        const Buffer<u16> store(size_t(band.width) * side);
        u16* const columns = store.data();
        for (i32 y = band.top; y < band.bottom; ++y) {
            std::fill_n(columns, width, 0);
            for (i32 row = y * side; row < (y + 1) * side; ++row) {
                const u8* in = grey.data() + i64(least(row, height - 1)) * width;
                NO_OVERLAP
                for (i32 x = 0, count = width; x < count; ++x) columns[x] += in[x];
            }
            std::fill(columns + width, store.end(), columns[width - 1]);
            u8* out = means.data() + band.row(y);
            if (side == 2) sum_across<2>(columns, side, band.width, out);
            else if (side == 4) sum_across<4>(columns, side, band.width, out);
            else sum_across<0>(columns, side, band.width, out);
        }
    });
}

// A pixel lies a share of the way from one value to the next.
struct Place {
    i32 before, after;
    float share;
    Place(i32 pixel, i32 factor, size_t values) {
        const double place = std::clamp((pixel + 0.5) / factor - 0.5, 0.0, double(values - 1));
        before = i32(place), after = least(before + 1, i32(values - 1)), share = float(place - before);
    }
};

void hysteresis_labels(const Pages& pages, In<float> values, i32 factor, double low, double high, Out<u8> result) {
    pages.for_bands([&](const Band band, auto) {
        std::vector<Place> across;
        for (i32 x = 0; x < band.width && factor > 1; ++x) across.emplace_back(x, factor, values.shape(1));
        const Buffer<float> stretched(2 * across.size());
        i32 held[2] = {-1, -1};
        const auto row = [&](i32 y) {
            const float* in = values.data() + y * values.shape(1);
            if (factor == 1) return in;
            float* out = &stretched[y % 2 * across.size()];
            for (i32 x = 0; held[y % 2] != y && x < band.width; ++x)
                out[x] = in[across[x].before] + (in[across[x].after] - in[across[x].before]) * across[x].share;
            return held[y % 2] = y, static_cast<const float*>(out);
        };
        for (i32 y = band.top; y < band.bottom; ++y) {
            const Place down(y, factor, values.shape(0));
            const float *above = row(down.before), *below = row(down.after), first = float(low), second = float(high);
            u8* out = result.data() + band.row(y);
            NO_OVERLAP
            for (i32 x = 0; x < band.width; ++x) {
                const float value = above[x] + (below[x] - above[x]) * down.share;
                out[x] = u8((value <= first) + (value <= second));
            }
        }
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    export_loop(module, "block_means", block_means);
    export_loop(module, "hysteresis_labels", hysteresis_labels);
});
