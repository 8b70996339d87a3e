// One launch covers pages of any sizes: each block looks up which tile of which page it owns.
#pragma once
#include "common/types.h"

inline constexpr u32 FULL_WARP = 0xffffffffu;
inline constexpr i32 WARP = 32;

struct Tile {
    i32 page;
    i64 offset;  // of the page's first pixel in the batch
    i32 height, width;
    i32 index;  // among the page's tiles
    PORTABLE i64 pixels() const { return i64(height) * width; }
    PORTABLE i64 at(i32 y, i32 x) const { return offset + i64(y) * width + x; }
    PORTABLE bool holds(i32 y, i32 x) const { return u32(y) < u32(height) && u32(x) < u32(width); }
};

// `table` has one row per page: offset, height, width, first block.
PORTABLE Tile find_tile(const i64* table, i32 pages) {
    i32 low = 0, high = pages - 1;
    while (low < high) {
        const i32 middle = (low + high + 1) / 2;
        if (table[4 * middle + 3] <= i64(blockIdx.x)) low = middle;
        else high = middle - 1;
    }
    const i64* row = table + 4 * low;
    return {low, row[0], i32(row[1]), i32(row[2]), i32(i64(blockIdx.x) - row[3])};
}

PORTABLE i32 divide_up(i32 a, i32 b) { return (a - 1) / b + 1; }

// Two-dimensional tiles: one thread per column, so that a warp reads and writes consecutive addresses.
inline constexpr i32 TILE_COLUMNS = 128;

struct Column {
    i32 band, x;
};

PORTABLE Column own_column(const Tile& tile) {
    const i32 across = divide_up(tile.width, TILE_COLUMNS);
    return {tile.index / across, tile.index % across * TILE_COLUMNS + i32(threadIdx.x)};
}

// Flat tiles: a block strides through a run of consecutive pixels.
inline constexpr i32 RUN_PIXELS = 8192;

template <class Visit> PORTABLE void for_own_pixels(const Tile& tile, Visit visit) {
    const i64 first = i64(tile.index) * RUN_PIXELS, last = least(first + RUN_PIXELS, tile.pixels());
    for (i64 i = first + threadIdx.x; i < last; i += blockDim.x) visit(tile.offset + i);
}

template <class T> PORTABLE T warp_sum(T value) {
    for (i32 distance = WARP / 2; distance > 0; distance /= 2) value += __shfl_xor_sync(FULL_WARP, value, distance);
    return value;
}
