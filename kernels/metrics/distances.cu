// Exact Euclidean distances to the contour, by Meijster, Roerdink and Hesselink's two passes: one thread per column, and
// then one thread per row. The second is not coalesced, but its time does not depend on how far the ink is.
#include "common/tiles.cuh"

constexpr i32 NO_CONTOUR = -1;

extern "C" __global__ void column_distances(const i64* __restrict__ table, i32 pages, const u8* __restrict__ contour, i32* __restrict__ rises) {
    const Tile tile = find_tile(table, pages);
    const i32 x = own_column(tile).x;
    if (x >= tile.width) return;
    for (i32 y = 0, last = NO_CONTOUR; y < tile.height; ++y) {
        if (contour[tile.at(y, x)] == INK) last = y;
        rises[tile.at(y, x)] = last == NO_CONTOUR ? NO_CONTOUR : y - last;
    }
    for (i32 y = tile.height - 1, last = NO_CONTOUR; y >= 0; --y) {
        i32& rise = rises[tile.at(y, x)];
        if (rise == 0) last = y;
        else if (last != NO_CONTOUR && (rise == NO_CONTOUR || last - y < rise)) rise = last - y;
    }
}

// `stack` has two numbers per pixel: a column, and the first x to which it is the nearest.
extern "C" __global__ void row_distances(const i64* __restrict__ table, i32 pages, const i32* __restrict__ rises, i32* __restrict__ stack,
                                         float* __restrict__ distances) {
    const Tile tile = find_tile(table, pages);
    const i32 y = tile.index * WARP + i32(threadIdx.x);
    if (y >= tile.height) return;
    const i32* rise = rises + tile.at(y, 0);
    i32 *columns = stack + 2 * tile.at(y, 0), *starts = columns + tile.width, top = -1;
    const auto squared = [&](i64 x, i32 column) { return (x - column) * (x - column) + i64(rise[column]) * rise[column]; };
    for (i32 x = 0; x < tile.width; ++x) {
        if (rise[x] == NO_CONTOUR) continue;
        while (top >= 0 && squared(starts[top], columns[top]) > squared(starts[top], x)) --top;
        const i64 start = top < 0 ? 0 : 1 + (squared(0, x) - squared(0, columns[top])) / (2 * i64(x - columns[top]));
        if (start < tile.width) columns[++top] = x, starts[top] = i32(start);
    }
    for (i32 x = tile.width - 1; x >= 0; --x) {
        distances[tile.at(y, x)] = top < 0 ? 1.0f : sqrtf(float(squared(x, columns[top])));
        if (top > 0 && x == starts[top]) --top;
    }
}
