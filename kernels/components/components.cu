// Filters the 8-connected components of a whole batch with no return to the host, by union-find. A block owns
// a flat run of one page. Parents only ever fall, so a component's root is its first pixel whatever the order
// of the threads. The caller keeps pages under 2^31 pixels.
#include "common/tiles.cuh"
#include "components/components.h"
#include "components/nodes.cuh"

PORTABLE i32 root_of(const volatile Node* nodes, i32 place) {
    for (i32 parent; (parent = nodes[place].parent) != place;) place = parent;
    return place;
}

PORTABLE void unite(Node* nodes, i32 a, i32 b) {
    while ((a = root_of(nodes, a)) != (b = root_of(nodes, b))) {
        const i32 high = greatest(a, b);
        b = least(a, b);
        a = atomicMin(&nodes[high].parent, b);  // another thread may have linked it first
        if (a == high) return;
    }
}

// Calls visit(the page's nodes, place in the page, y, x, index in the batch) for each pixel.
template <class Visit> PORTABLE void for_nodes(const Tile& tile, i32* storage, Visit visit) {
    for_own_pixels(tile, [&](i64 i) {
        const i32 place = i32(i - tile.offset);
        visit(reinterpret_cast<Node*>(storage) + tile.offset, place, place / tile.width, place % tile.width, i);
    });
}

#define PARAMETERS const i64 *__restrict__ table, i32 pages, const u8 *__restrict__ binary, i32 *storage

extern "C" __global__ void init_labels(PARAMETERS) {
    for_nodes(find_tile(table, pages), storage, [&](Node* nodes, i32 place, i32 y, i32 x, i64 i) {
        if (binary[i] != INK) return;
        i32 run = 0;  // starting at the head of a short run saves most of the unions
        while (run < least(x, WARP) && binary[i - run - 1] == INK) ++run;
        nodes[place] = {place - run, 0, 0, x, x, y};
    });
}

extern "C" __global__ void merge_labels(PARAMETERS) {
    const Tile tile = find_tile(table, pages);
    for_nodes(tile, storage, [&](Node* nodes, i32 place, i32 y, i32 x, i64 i) {
        if (binary[i] != INK) return;
        if (x > 0 && binary[i - 1] == INK) unite(nodes, place, place - 1);
        for (i32 dx = -1; dx <= 1; ++dx)
            if (tile.holds(y - 1, x + dx) && binary[i - tile.width + dx] == INK) unite(nodes, place, place - tile.width + dx);
    });
}

extern "C" __global__ void measure_components(PARAMETERS, const u8* __restrict__ seeds) {
    for_nodes(find_tile(table, pages), storage, [&](Node* nodes, i32 place, i32 y, i32 x, i64 i) {
        if (binary[i] != INK) return;
        Node& root = nodes[nodes[place].parent = root_of(nodes, place)];
        atomicAdd(&root.pixels, 1);
        if (seeds[i] == INK) atomicAdd(&root.seeds, 1);
        atomicMin(&root.left, x);
        atomicMax(&root.right, x);
        atomicMax(&root.bottom, y);
    });
}

extern "C" __global__ void filter_components(PARAMETERS, const float* __restrict__ rules, u8* __restrict__ result) {
    const Tile tile = find_tile(table, pages);
    const ComponentRule rule = reinterpret_cast<const ComponentRule*>(rules)[tile.page];
    for_nodes(tile, storage, [&](Node* nodes, i32 place, i32, i32, i64 i) {
        result[i] = PAPER;
        if (binary[i] != INK) return;
        const i32 first = nodes[place].parent;
        const Node root = nodes[first];
        if (rule.keeps(root.pixels, root.seeds, root.bottom - first / tile.width + 1, root.right - root.left + 1)) result[i] = INK;
    });
}
