// Skeletons and the weights of Fps, for a whole batch. backends/portable/metrics/pseudo_weights.py has the definition, and
// backends/cuda/metrics.py the order. A block owns a flat run of one page, and the cache serves the neighbours' overlap.
#include "common/tiles.cuh"
#include "components/nodes.cuh"
#include "metrics/thinning.h"

constexpr i32 UNREACHED = -1, LAST_LABEL = 0x7fffffff;

struct Pixel {
    Tile tile;
    i32 y, x;

    PORTABLE i64 index() const { return tile.at(y, x); }
    PORTABLE i32 place() const { return y * tile.width + x; }
    PORTABLE Pixel next(u32 side) const {
        return {tile, y + !!(side & (SW | S | SE)) - !!(side & (NW | N | NE)), x + !!(side & (NE | E | SE)) - !!(side & (NW | W | SW))};
    }
    PORTABLE i32 of(const i32* plane, i32 outside = 0) const { return tile.holds(y, x) ? plane[index()] : outside; }
    PORTABLE bool is_ink(const u8* binary) const { return tile.holds(y, x) && binary[index()] == INK; }

    // A bit for each neighbour that passes.
    template <class Test> PORTABLE u32 around(Test test) const {
        u32 code = 0;
        for (u32 side = N; side <= NW; side *= 2) code |= test(next(side)) ? side : 0;
        return code;
    }
    PORTABLE u32 inked_around(const u8* binary) const {
        return around([&](Pixel other) { return other.is_ink(binary); });
    }
    PORTABLE i32 largest_of(const i32* plane, u32 sides) const {
        i32 largest = 0;
        for (u32 side = N; side <= NW; side *= 2) largest = sides & side ? greatest(largest, next(side).of(plane)) : largest;
        return largest;
    }
};

template <class Visit> PORTABLE void for_pixels(const Tile& tile, Visit visit) {
    for_own_pixels(tile, [&](i64 i) {
        const i32 place = i32(i - tile.offset);
        visit(Pixel{tile, place / tile.width, place % tile.width}, i);
    });
}

// One step of a loop that the host seldom looks at. `changes` says whether it changed a pixel; `last_steps` holds each
// page's last step that did. A page is skipped once it has been idle for `patience` steps.
template <class Visit> PORTABLE void step_pages(const Tile& tile, i32 step, i32* last_steps, i32 patience, Visit changes) {
    if (step - last_steps[tile.page] > patience) return;
    bool has_changed = false;
    for_pixels(tile, [&](Pixel pixel, i64 i) { has_changed |= changes(pixel, i); });
    if (has_changed) last_steps[tile.page] = step;
}

#define PAGES const i64 *__restrict__ table, i32 pages
#define STEP PAGES, i32 step, i32 *last_steps

extern "C" __global__ void thinning_step(STEP, const u8* __restrict__ in, u8* __restrict__ out) {
    const auto is_doomed = [&](Pixel pixel) { return is_deletable(pixel.inked_around(in), ~step & 1); };
    step_pages(find_tile(table, pages), step, last_steps, 2, [&](Pixel pixel, i64 i) {
        bool goes = in[i] == INK && is_doomed(pixel);
        if (goes && pixel.inked_around(in) == (N | W | NW))
            goes = !(is_doomed(pixel.next(N)) && is_doomed(pixel.next(W)) && is_doomed(pixel.next(NW)));
        out[i] = in[i] == INK && !goes ? INK : PAPER;
        return goes;
    });
}

extern "C" __global__ void drop_corners(STEP, const u8* __restrict__ in, u8* __restrict__ out, const u8* __restrict__ thin) {
    constexpr u32 BEFORE = NW | N | NE | W;
    step_pages(find_tile(table, pages), step, last_steps, 1, [&](Pixel pixel, i64 i) {
        const bool stays = thin[i] == INK && !is_spare_corner((pixel.inked_around(in) & BEFORE) | (pixel.inked_around(thin) & ~BEFORE));
        out[i] = stays ? INK : PAPER;
        return out[i] != in[i];
    });
}

extern "C" __global__ void find_contour(PAGES, const u8* __restrict__ binary, u8* __restrict__ contour) {
    for_pixels(find_tile(table, pages), [&](Pixel pixel, i64 i) {
        contour[i] = binary[i] == INK && !has(pixel.inked_around(binary), N | E | S | W) ? INK : PAPER;
    });
}

// Breadth first, in place: a step writes only unreached pixels, and reads values only from the last step's.
extern "C" __global__ void spread(STEP, const i32* __restrict__ limits, i32* distance, i32* values, i32 planes, i64 pitch) {
    const Tile tile = find_tile(table, pages);
    if (step > limits[tile.page]) return;
    step_pages(tile, step, last_steps, 1, [&](Pixel pixel, i64 i) {
        if (distance[i] != UNREACHED) return false;
        const u32 front = pixel.around([&](Pixel other) { return other.of(distance, UNREACHED) == step - 1; });
        if (!front) return false;
        distance[i] = step;
        for (i32 k = 0; k < planes; ++k) values[k * pitch + i] = pixel.largest_of(values + k * pitch, front);
        return true;
    });
}

extern "C" __global__ void raise_peaks(STEP, const i32* __restrict__ in, i32* __restrict__ out, const i32* __restrict__ raised,
                                       const u8* __restrict__ axis) {
    step_pages(find_tile(table, pages), step, last_steps, 1, [&](Pixel pixel, i64 i) {
        const auto is_level = [&](u32 side, const i32* depth) { return pixel.next(side).of(depth) == raised[i]; };
        out[i] = raised[i] + (axis[i] == INK && is_level(N, in) && is_level(W, in) && is_level(E, raised) && is_level(S, raised));
        return out[i] != in[i];
    });
}

// Runs from the farthest ring in. `last` starts at 0.
extern "C" __global__ void gather_last(PAGES, i32 ring, const i32* __restrict__ reach, const i32* __restrict__ depth, i32* last) {
    for_pixels(find_tile(table, pages), [&](Pixel pixel, i64 i) {
        if (reach[i] != ring) return;
        const u32 farther = pixel.around([&](Pixel other) { return other.of(reach) == ring + 1; });
        last[i] = greatest(depth[i] > 0 ? pixel.place() : 0, pixel.largest_of(last, farther));
    });
}

extern "C" __global__ void half_widths(PAGES, const u8* __restrict__ axis, const i32* __restrict__ plain_depth, const i32* __restrict__ depth,
                                       const i32* __restrict__ reach, const i32* __restrict__ last, i32* __restrict__ out) {
    const auto measured = [&](Pixel pixel) {
        const i64 i = pixel.index();
        return last[i] == pixel.place() ? plain_depth[i] + 1 : depth[i] + (reach[pixel.tile.offset + last[i]] >= depth[i]);
    };
    for_pixels(find_tile(table, pages), [&](Pixel pixel, i64 i) {
        out[i] = 0;
        if (axis[i] != INK) return;
        const u32 code = pixel.inked_around(axis);
        const bool is_tip = code && !(code & (code - 1)) && code != SE;
        out[i] = is_tip ? measured(pixel.next(code)) + 1 : measured(pixel);
    });
}

extern "C" __global__ void weigh_ink(PAGES, const i32* __restrict__ depth, const i32* __restrict__ total, float* __restrict__ weights) {
    for_pixels(find_tile(table, pages), [&](Pixel pixel, i64 i) {
        weights[i] = 0;
        if (depth[i] <= 0) return;
        const auto differs = [&](u32 side) { return pixel.next(side).of(depth) > 0 && pixel.next(side).of(total) != total[i]; };
        weights[i] = float(depth[i]) / float(total[i - (differs(N) && differs(E) && differs(S) && differs(W))]);
    });
}

// `sums` starts at 0, and takes each component's at its root.
extern "C" __global__ void sum_half_widths(PAGES, const i32* __restrict__ storage, const i32* __restrict__ half_width, u32* sums) {
    const Tile tile = find_tile(table, pages);
    for_own_pixels(tile, [&](i64 i) {
        if (half_width[i]) atomicAdd(sums + tile.offset + reinterpret_cast<const Node*>(storage)[i].parent, u32(half_width[i]));
    });
}

// Three planes to spread: the stroke's width, and its label counted up and down. They and `widest` start at 0.
extern "C" __global__ void label_strokes(PAGES, const u8* __restrict__ binary, const i32* __restrict__ storage, const u32* __restrict__ sums,
                                         i32* __restrict__ values, i64 pitch, i32* widest) {
    const Tile tile = find_tile(table, pages);
    const Node* nodes = reinterpret_cast<const Node*>(storage);
    for_own_pixels(tile, [&](i64 i) {
        if (binary[i] != INK) return;
        const i32 label = nodes[i].parent;
        const i64 root = tile.offset + label;
        values[i] = 2 * i32(sums[root] / u32(greatest(nodes[root].seeds, 1)));
        values[pitch + i] = label, values[2 * pitch + i] = LAST_LABEL - label;
        if (i == root) atomicMax(widest + tile.page, values[i]);
    });
}

extern "C" __global__ void weigh_paper(PAGES, const i32* __restrict__ distance, const i32* __restrict__ width,
                                       const i32* __restrict__ from_midway, const i32* __restrict__ gap, float* __restrict__ weights) {
    for_own_pixels(find_tile(table, pages), [&](i64 i) {
        const i32 span = gap[i] > 0 && from_midway[i] <= gap[i] ? least(width[i], greatest(gap[i], distance[i])) : width[i];
        weights[i] = distance[i] > 0 && distance[i] <= width[i] ? float(distance[i]) / float(span) : 0.0f;
    });
}
