// The integral image is the box that reaches the page's top left corner. The caller checks that the
// total fits 63 bits. Needs PIXEL.
#include "windows/box_sums.cuh"

struct Power {
    using Sum = u64;
    static constexpr i32 COUNT = 1;
    i32 power;
    PORTABLE u64 term(u32 pixel, i32) const {
        const u32 square = pixel * pixel;
        return power == 1 ? pixel : u64(square) * (power == 2 ? 1 : power == 3 ? pixel : square);
    }
};

#define PARAMETERS BOX_PARAMETERS(u64), i32 power

PORTABLE BoxSums<Power, PIXEL> corner_sums(PARAMETERS) {
    const Tile tile = find_tile(table, pages);
    return {{power}, tile, {tile.height + BAND_ROWS, 0, tile.width, 0}, grey, starts + first_starts[tile.page]};
}

#define SUMS corner_sums(table, pages, grey, starts, first_starts, power)

extern "C" __global__ void band_changes(PARAMETERS) { SUMS.band_changes(); }
extern "C" __global__ void band_starts(PARAMETERS) { SUMS.band_starts(); }

extern "C" __global__ void SWEEP_BOUNDS integral_image(PARAMETERS, i64* __restrict__ totals) {
    const auto box = SUMS;
    box.sweep_band([&](i32 y, i32 x, const u64* sums) { totals[box.tile.at(y, x)] = i64(sums[0]); });
}
