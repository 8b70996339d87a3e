// Sums over a box around every pixel, at a cost that does not depend on the box, in three launches.
// A box's sum is its neighbour's plus what enters less what leaves, so each direction is a scan:
//   band_changes  how each column's sum changes from the top of a band of rows to the top of the next;
//   band_starts   a scan of those, giving each column's sum just above each band;
//   sweep_band    a block owns a band. Threads run down columns, then warps scan along rows.
// Only the small table of band starts is stored. Sums are unsigned and may wrap on the way.
#pragma once
#include "common/tiles.cuh"

inline constexpr i32 BAND_ROWS = 16;

// The box spans `up` rows above the pixel to `down` below, and likewise across.
struct Box {
    i32 up, down, left, right;
};

// A window around the pixel, cut down to what the page can hold.
PORTABLE Box centred_box(const Tile& tile, i32 window) {
    const i32 down = least(window / 2, tile.height - 1), across = least(window / 2, tile.width - 1);
    return {down, down, across, across};
}

// Terms says what is summed: its Sum type, its COUNT of sums, and term(pixel, k).
template <class Terms, class Pixel> struct BoxSums {
    using Sum = typename Terms::Sum;
    static constexpr i32 COUNT = Terms::COUNT;

    Terms terms;
    Tile tile;
    Box box;
    const Pixel* grey;
    Sum* starts;  // this page's, as [band][k][x]

    PORTABLE Sum& start(i32 band, i32 k, i32 x) const { return starts[(i64(band) * COUNT + k) * tile.width + x]; }
    PORTABLE u32 pixel(i32 y, i32 x) const { return tile.holds(y, x) ? grey[tile.at(y, x)] : 0; }

    // Adds `sign` times the change in column x's sums on moving down to row y.
    PORTABLE void step_down(i32 y, i32 x, Sum sign, Sum* sums) const {
        const u32 entering = pixel(y + box.down, x), leaving = pixel(y - box.up - 1, x);
        for (i32 k = 0; k < COUNT; ++k) sums[k] += sign * (terms.term(entering, k) - terms.term(leaving, k));
    }

    PORTABLE void band_changes() const {
        const Column own = own_column(tile);
        if (own.x >= tile.width) return;
        Sum change[COUNT] = {};
        for (i32 row = 0; row < BAND_ROWS; ++row) step_down(own.band * BAND_ROWS + row, own.x, 1, change);
        for (i32 k = 0; k < COUNT; ++k) start(own.band, k, own.x) = change[k];
    }

    PORTABLE void band_starts() const {
        const i32 x = own_column(tile).x;
        if (x >= tile.width) return;
        Sum sums[COUNT] = {};
        for (i32 y = 0; y < box.down; ++y)
            for (i32 k = 0; k < COUNT; ++k) sums[k] += terms.term(pixel(y, x), k);
        for (i32 band = 0; band < divide_up(tile.height, BAND_ROWS); ++band)
            for (i32 k = 0; k < COUNT; ++k) {
                const Sum change = start(band, k, x);
                start(band, k, x) = sums[k];
                sums[k] += change;
            }
    }

    // Calls sink(y, x, sums) for each pixel of the band. The sweep begins left of the page, where sums are 0.
    template <class Sink> PORTABLE void sweep_band(Sink sink) const {
        constexpr i32 WARPS = TILE_COLUMNS / WARP, OWN_ROWS = BAND_ROWS / WARPS;
        __shared__ Sum changes[COUNT][BAND_ROWS][TILE_COLUMNS];
        const i32 top = tile.index * BAND_ROWS, rows = least(BAND_ROWS, tile.height - top);
        const i32 lane = threadIdx.x % WARP, warp = threadIdx.x / WARP;
        Sum carried[OWN_ROWS][COUNT] = {};

        for (i32 first = -((box.right + WARP - 1) / WARP * WARP); first < tile.width; first += TILE_COLUMNS) {
            const i32 entering = first + i32(threadIdx.x) + box.right, leaving = entering - box.right - box.left - 1;
            Sum change[COUNT] = {};
            for (i32 k = 0; k < COUNT; ++k) {
                if (u32(entering) < u32(tile.width)) change[k] += start(tile.index, k, entering);
                if (u32(leaving) < u32(tile.width)) change[k] -= start(tile.index, k, leaving);
            }
#pragma unroll 2
            for (i32 row = 0; row < rows; ++row) {
                step_down(top + row, entering, 1, change);
                step_down(top + row, leaving, Sum(-1), change);
                for (i32 k = 0; k < COUNT; ++k) changes[k][row][threadIdx.x] = change[k];
            }
            __syncthreads();

#pragma unroll
            for (i32 own = 0; own < OWN_ROWS; ++own) {
                const i32 row = own * WARPS + warp;
                if (row >= rows) continue;
#pragma unroll 1
                for (i32 column = 0; column < TILE_COLUMNS && first + column < tile.width; column += WARP) {
                    Sum sums[COUNT];
                    for (i32 k = 0; k < COUNT; ++k) {
                        sums[k] = carried[own][k] + warp_scan(changes[k][row][column + lane], lane);
                        carried[own][k] = __shfl_sync(FULL_WARP, sums[k], WARP - 1);
                    }
                    const i32 x = first + column + lane;
                    if (u32(x) < u32(tile.width)) sink(top + row, x, sums);
                }
            }
            __syncthreads();
        }
    }

    static PORTABLE Sum warp_scan(Sum value, i32 lane) {
        for (i32 distance = 1; distance < WARP; distance *= 2) {
            const Sum earlier = __shfl_up_sync(FULL_WARP, value, distance);
            if (lane >= distance) value += earlier;
        }
        return value;
    }
};

// What every box-sum kernel begins with. `first_starts` says where each page's band starts lie.
#define BOX_PARAMETERS(Sum)                                                                      \
    const i64 *__restrict__ table, i32 pages, const PIXEL *__restrict__ grey, Sum *starts,       \
        const i64 *__restrict__ first_starts

// Shared memory admits few blocks a multiprocessor anyway. Told nothing, ptxas spills to fit more.
#define SWEEP_BOUNDS __launch_bounds__(TILE_COLUMNS, 4)
