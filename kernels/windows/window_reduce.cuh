// A window reduction in three steps per pixel, whatever the window (van Herk; Gil and Werman): cut a column
// into segments one window long, and each window is the tail of one segment and the head of the next.
// Rows get the same kernel between two transpositions, so that every access is coalesced.
// A reducer has two values per pixel, each under its own associative step, and needs no subtraction.
#pragma once
#include "common/tiles.cuh"

template <class Value> struct alignas(2 * sizeof(Value)) Pair {
    Value first, second;
};

template <class Reducer, class P> PORTABLE P join(const Reducer& reducer, P a, P b) {
    return {reducer.join_first(a.first, b.first), reducer.join_second(a.second, b.second)};
}

// A thread owns `band_rows` rows of one column: a whole number of segments.
template <class Reducer, class Load>
PORTABLE void reduce_down(const Tile& tile, i32 window, i32 band_rows, const Reducer& reducer, Load load,
                          typename Reducer::Value* values) {
    using P = Pair<typename Reducer::Value>;
    P* out = reinterpret_cast<P*>(values);
    const Column own = own_column(tile);
    if (own.x >= tile.width) return;
    const i32 radius = least(window / 2, tile.height - 1), span = 2 * radius + 1;
    const i32 top = own.band * band_rows, bottom = top + least(band_rows, tile.height - top);
    const P identity = {reducer.first_identity(), reducer.second_identity()};

    for (i32 first = top; first < bottom; first += span) {
        P tail = identity, head = identity;
        for (i32 y = first + span - 1; y >= first; --y) {
            if (tile.holds(y - radius, own.x)) tail = join(reducer, tail, load(tile.at(y - radius, own.x)));
            if (y < bottom) out[tile.at(y, own.x)] = tail;
        }
        for (i32 y = first + 1; y < least(first + span, bottom); ++y) {
            if (y + radius < tile.height) head = join(reducer, head, load(tile.at(y + radius, own.x)));
            out[tile.at(y, own.x)] = join(reducer, out[tile.at(y, own.x)], head);
        }
    }
}

template <class Reducer, class Pixel>
PORTABLE void reduce_pixels_down(const Tile& tile, i32 window, i32 band_rows, const Reducer& reducer,
                                 const Pixel* grey, typename Reducer::Value* out) {
    using P = Pair<typename Reducer::Value>;
    const auto load = [&](i64 i) { return P{reducer.first_of(grey[i]), reducer.second_of(grey[i])}; };
    reduce_down(tile, window, band_rows, reducer, load, out);
}

// A block owns a square of `values`, and calls sink(index in the transposed page, pair) for each pixel.
template <class Value, class Sink> PORTABLE void transposed(const Tile& tile, const Value* values, Sink sink) {
    __shared__ Pair<Value> square[WARP][WARP + 1];  // the spare column avoids bank conflicts
    const i32 across = divide_up(tile.width, WARP), lane = threadIdx.x % WARP;
    const i32 top = tile.index / across * WARP, left = tile.index % across * WARP;
    for (i32 row = threadIdx.x / WARP; row < WARP; row += blockDim.x / WARP)
        if (tile.holds(top + row, left + lane))
            square[row][lane] = reinterpret_cast<const Pair<Value>*>(values)[tile.at(top + row, left + lane)];
    __syncthreads();
    for (i32 column = threadIdx.x / WARP; column < WARP; column += blockDim.x / WARP)
        if (tile.holds(top + lane, left + column))
            sink(tile.offset + i64(left + column) * tile.height + top + lane, square[lane][column]);
}

// The two middle launches, which are alike for every reducer.
#define MIDDLE_KERNELS(Reducer)                                                                               \
    extern "C" __global__ void transpose(const i64* __restrict__ table, i32 pages,                            \
                                         const Reducer::Value* __restrict__ in, Reducer::Value* out) {        \
        using P = Pair<Reducer::Value>;                                                                       \
        transposed(find_tile(table, pages), in, [&](i64 i, P pair) { reinterpret_cast<P*>(out)[i] = pair; }); \
    }                                                                                                         \
    extern "C" __global__ void reduce_pairs(const i64* __restrict__ table, i32 pages, i32 window,             \
                                            i32 band_rows, const Reducer::Value* __restrict__ in,             \
                                            Reducer::Value* out) {                                            \
        const auto load = [&](i64 i) { return reinterpret_cast<const Pair<Reducer::Value>*>(in)[i]; };        \
        reduce_down(find_tile(table, pages), window, band_rows, Reducer{}, load, out);                        \
    }
