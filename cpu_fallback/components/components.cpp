// Filters 8-connected components, by union-find over the runs of ink in each row.
#include "components/components.h"

#include "common/bands.h"

namespace {

struct Run {
    i32 y, start, stop;
    size_t parent;
};

struct Extent {
    i64 pixels = 0, seeds = 0;
    i32 left = INT32_MAX, right = 0, bottom = 0;
};

// In raster order, each with its component's first run as its parent.
std::vector<Run> find_runs(const Band& page, const u8* binary) {
    std::vector<Run> runs;
    const auto root_of = [&](size_t i) {
        while (runs[i].parent != i) i = runs[i].parent = runs[runs[i].parent].parent;
        return i;
    };
    size_t above = 0;
    for (i32 y = 0; y < page.height; ++y) {
        const size_t first = runs.size();
        const u8 *row = binary + page.row(y), *end = row + page.width;
        for (const u8* at = row; (at = static_cast<const u8*>(std::memchr(at, INK, end - at)));) {
            const i32 start = i32(at - row);
            while (at < end && *at == INK) ++at;
            runs.push_back({y, start, i32(at - row), runs.size()});
            while (above < first && runs[above].stop < start) ++above;
            for (size_t other = above; other < first && runs[other].start <= runs.back().stop; ++other) {
                const size_t a = root_of(other), b = root_of(runs.size() - 1);
                runs[greatest(a, b)].parent = least(a, b);
            }
        }
        above = first;
    }
    for (Run& run : runs) run.parent = runs[run.parent].parent;
    return runs;
}

void filter_components(const Pages& pages, In<u8> binary, In<u8> seeds, In<float> rules, Out<u8> result) {
    pages.for_pages([&](const Band& page) {
        const std::vector<Run> runs = find_runs(page, binary.data());
        std::vector<Extent> extents(runs.size());
        for (const Run& run : runs) {
            Extent& whole = extents[run.parent];
            const u8* row = seeds.data() + page.row(run.y);
            whole.pixels += run.stop - run.start, whole.seeds += std::count(row + run.start, row + run.stop, INK);
            whole.left = least(whole.left, run.start), whole.right = greatest(whole.right, run.stop), whole.bottom = run.y + 1;
        }
        const ComponentRule rule = reinterpret_cast<const ComponentRule*>(rules.data())[page.page];
        std::memset(result.data() + page.offset, PAPER, page.pixels());
        for (const Run& run : runs) {
            const Extent& whole = extents[run.parent];
            if (rule.keeps(whole.pixels, whole.seeds, whole.bottom - runs[run.parent].y, whole.right - whole.left))
                std::memset(result.data() + page.row(run.y) + run.start, INK, run.stop - run.start);
        }
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) { export_loop(module, "filter_components", filter_components); });
