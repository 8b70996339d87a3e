// The weights of pseudo-recall and pseudo-precision. backends/portable/metrics/pseudo_weights.py has the definition;
// this visits only the ink and the paper near it.
#include "metrics/bits.h"
#include "metrics/grid.h"

namespace {

using Values = Scratch<i32>;
constexpr i32 UNREACHED = -1, BARRED = -2, CONTESTED = -1;

// Breadth first, through the UNREACHED pixels. Calls pass(from, to) for each step that lies on a shortest
// path, after all steps into `from`. Returns the pixels reached, nearest first.
template <class Pass> Places spread(const Grid& grid, Places reached, Values& distance, i32 limit, const Pass& pass) {
    for (const i32 place : reached) distance[place] = 0;
    for (size_t i = 0; i < reached.size() && distance[reached[i]] < limit; ++i) {
        const i32 from = reached[i], next = distance[from] + 1;
        for (const i32 step : grid.around) {
            if (distance[from + step] == UNREACHED) distance[from + step] = next, reached.push_back(from + step);
            if (distance[from + step] == next) pass(from, from + step);
        }
    }
    return reached;
}

Values only(const Grid& grid, const Places& open) {
    Values distance(grid.size, BARRED);
    for (const i32 place : open) distance[place] = UNREACHED;
    return distance;
}

Values whole_page(const Grid& grid) {
    Values distance(grid.size, BARRED);
    for (i32 y = 0; y < grid.page.height; ++y) std::fill_n(&distance[grid.at(y, 0)], grid.page.width, UNREACHED);
    return distance;
}

template <class Test> Places those(const Places& places, const Test& test) {
    Places chosen;
    std::copy_if(places.begin(), places.end(), std::back_inserter(chosen), test);
    return chosen;
}

struct Skeleton {
    Places places;
    Values half_width;
};

Skeleton weigh_ink(const Grid& grid, float* weights) {
    const i32 stride = grid.stride;
    const Scratch<u8> thin = skeleton_of(grid);
    const Places axis = those(grid.inked, [&](i32 place) { return thin[place]; });
    Values depth = only(grid, grid.inked), reach = depth;
    spread(grid, those(grid.inked, [&](i32 place) { return grid.on_contour(place); }), depth, grid.size, [](i32, i32) {});
    // The nearest axis may lie across paper, but is no farther than the nearest through the ink.
    const Places through_ink = spread(grid, axis, reach, grid.size, [](i32, i32) {});
    const i32 farthest = through_ink.empty() ? 0 : reach[through_ink.back()];
    reach = whole_page(grid);
    Places outward = spread(grid, axis, reach, farthest, [](i32, i32) {});

    Values last(grid.size);  // the last weighed pixel, in raster order, of those that are nearest to this one
    for (const i32 place : grid.inked) last[place] = depth[place] > 0 || thin[place] ? place : 0;
    for (auto place = outward.rbegin(); place != outward.rend(); ++place) {
        if (!last[*place] || reach[*place] == 0) continue;
        for (const i32 step : grid.around)
            if (reach[*place + step] == reach[*place] - 1) last[*place + step] = greatest(last[*place + step], last[*place]);
    }
    outward = those(outward, [&](i32 place) { return last[place]; });

    Values half_width(grid.size);
    for (const i32 place : axis) half_width[place] = depth[place] + 1, depth[place] = greatest(depth[place], 1);
    for (const i32 place : axis) {
        const auto level = [&](i32 step) { return depth[place + step] == depth[place]; };
        depth[place] += level(-stride) && level(1) && level(stride) && level(-1);
        if (last[place] != place) half_width[place] = depth[place] + (reach[last[place]] >= depth[place]);
    }
    Skeleton skeleton{axis, {}};
    for (const i32 place : axis) {
        const u32 code = grid.neighbours(thin, place);
        const bool is_tip = count_bits(code) == 1 && !thin[place + stride + 1];
        skeleton.half_width.push_back(is_tip ? half_width[place + grid.around[lowest_bit(code)]] + 1 : half_width[place]);
    }

    Values& total = half_width;
    for (size_t i = 0; i < axis.size(); ++i) total[axis[i]] = depth[axis[i]] * skeleton.half_width[i];
    for (const i32 place : outward)
        for (const i32 step : grid.around)
            if (reach[place] > 0 && reach[place + step] == reach[place] - 1) total[place] = greatest(total[place], total[place + step]);
    for (const i32 place : outward) {
        if (depth[place] <= 0) continue;
        const auto differs = [&](i32 step) { return depth[place + step] > 0 && total[place + step] != total[place]; };
        const bool is_odd_one_out = differs(-stride) && differs(1) && differs(stride) && differs(-1);
        weights[grid.in_batch(place)] = float(depth[place]) / float(total[place - is_odd_one_out]);
    }
    return skeleton;
}

void weigh_paper(const Grid& grid, const Skeleton& skeleton, float* weights) {
    Values owner(grid.size);
    i32 components = 0;
    Places pending;
    for (const i32 seed : grid.inked) {
        if (!owner[seed]) owner[seed] = ++components, pending.push_back(seed);
        while (!pending.empty()) {
            const i32 place = pending.back();
            pending.pop_back();
            for (const i32 step : grid.around)
                if (grid.ink[place + step] && !owner[place + step]) owner[place + step] = components, pending.push_back(place + step);
        }
    }
    std::vector<i64> sums(components + 1), counts(components + 1);
    for (size_t i = 0; i < skeleton.places.size(); ++i) sums[owner[skeleton.places[i]]] += skeleton.half_width[i], ++counts[owner[skeleton.places[i]]];

    Values width(grid.size), distance = whole_page(grid);
    i32 widest = 0;
    for (const i32 place : grid.inked) {
        width[place] = i32(2 * (sums[owner[place]] / greatest<i64>(counts[owner[place]], 1)));
        widest = greatest(widest, width[place]);
    }
    Places near = spread(grid, grid.inked, distance, widest, [&](i32 from, i32 to) {
        width[to] = greatest(width[to], width[from]);
        owner[to] = !owner[to] || owner[to] == owner[from] ? owner[from] : CONTESTED;
    });
    near.erase(near.begin(), near.begin() + grid.inked.size());

    const Places midways = those(near, [&](i32 place) { return owner[place] == CONTESTED; });
    Values from_midway = only(grid, near), &gap = owner;
    for (const i32 place : near) gap[place] = owner[place] == CONTESTED ? distance[place] : 0;
    spread(grid, midways, from_midway, widest, [&](i32 from, i32 to) { gap[to] = greatest(gap[to], gap[from]); });
    for (const i32 place : near) {
        if (distance[place] > width[place]) continue;
        const bool in_gap = gap[place] > 0 && from_midway[place] <= gap[place];
        const i32 span = in_gap ? least(width[place], greatest(gap[place], distance[place])) : width[place];
        weights[grid.in_batch(place)] = float(distance[place]) / float(span);
    }
}

// Both outputs start at 0.
void pseudo_weights(const Pages& pages, In<u8> truth, Out<float> recall, Out<float> precision) {
    pages.for_pages([&](const Band& page) {
        const Grid grid(page, truth.data());
        weigh_paper(grid, weigh_ink(grid, recall.data()), precision.data());
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) { export_loop(module, "pseudo_weights", pseudo_weights); });
