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
    PORTABLE i64 nearest(i32 y, i32 x) const { return at(clamped(y, height), clamped(x, width)); }
    // Where each page has this many planes, one after another.
    PORTABLE i64 in_plane(i32 planes, i32 plane, i32 y, i32 x) const {
        return offset * planes + plane * pixels() + i64(y) * width + x;
    }
};

// `table` has one row per page: offset, height, width, first block.
PORTABLE Tile find_tile(const i64* table, i32 pages, i64 block) {
    i32 low = 0, high = pages - 1;
    while (low < high) {
        const i32 middle = (low + high + 1) / 2;
        if (table[4 * middle + 3] <= block) low = middle;
        else high = middle - 1;
    }
    const i64* row = table + 4 * low;
    return {low, row[0], i32(row[1]), i32(row[2]), i32(block - row[3])};
}

PORTABLE Tile find_tile(const i64* table, i32 pages) { return find_tile(table, pages, blockIdx.x); }

// A page of another batch than the one that is dealt to blocks. `layout` has a row per page: offset, height, width.
PORTABLE Tile page_in(const i64* layout, i32 page) {
    const i64* row = layout + 3 * page;
    return {page, row[0], i32(row[1]), i32(row[2]), 0};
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

inline constexpr i32 PLACE_ROWS = 4;

// Calls visit(y, x) for the thread's few rows of its column.
template <class Visit> PORTABLE void for_own_places(const Tile& tile, Visit visit) {
    const Column own = own_column(tile);
    const i32 top = own.band * PLACE_ROWS, bottom = least(top + PLACE_ROWS, tile.height);
#pragma unroll 1
    for (i32 y = top; y < bottom && own.x < tile.width; ++y) visit(y, own.x);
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
