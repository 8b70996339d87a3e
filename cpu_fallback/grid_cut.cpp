// Minimum cuts of a grid of pixels, for a rising series of costs.
//
// The flow starts as the page's gradient, which settles a Laplacian's gains nearly everywhere. Bands of rows are
// then solved apart, on threads and in the cache, and joined. A higher cost only adds room, as joining does, so
// the flow and both forests carry over from one cut to the next.
#include "common/bands.h"
#include "grid_cut_forests.h"

namespace grid_cut {
namespace {

using i16 = std::int16_t;

constexpr i64 BAND_ROWS = 128;

struct Problem {
    i64 height, width;
    const i16* gains;
    const bool *across, *down;
    const u8* page;
};

class GridCut {
  public:
    // `cost` is the least that `cut` will be given.
    GridCut(In<i16> gains, In<bool> across, In<bool> down, In<u8> page, i32 cost, int threads)
        : height(gains.shape(0)), width(gains.shape(1)), nodes(height * width), sides(height * width),
          parents(height * width), flags(height * width),
          graph{width, nodes.data(), sides.data(), parents.data(), flags.data()}, forests(graph, cost) {
        const Problem problem{height, width, gains.data(), across.data(), down.data(), page.data()};
        std::vector<i64> pushes((height + BAND_ROWS - 1) / BAND_ROWS);
        run_tasks(pushes.size(), threads, [&](size_t band) {
            const i64 top = i64(band) * BAND_ROWS;
            pushes[band] = solve_band(problem, top, std::min(top + BAND_ROWS, height), cost);
        });
        for (const i64 count : pushes) forests.pushes += count;  // later than any band's `checked`
        for (i64 y = BAND_ROWS; y < height; y += BAND_ROWS) join_to_row_above(problem, y);
    }

    void cut(i32 cost, Out<bool> chosen) {
        forests.cost = cost;
        std::vector<u8> rim(width);
        for (i64 y = 0; y < height; ++y) {
            find_rim(y, rim.data());
            wake_marked(y, rim);
            forests.drain();  // while these rows are in the cache
        }
        const auto is_giving = [](Side side) { return side == GIVING; };
        std::transform(graph.sides, graph.sides + height * width, chosen.data(), is_giving);
    }

  private:
    const i64 height, width;
    RawBuffer<Node> nodes;
    RawBuffer<Side> sides;
    RawBuffer<Way> parents;
    RawBuffer<Flags> flags;
    const Graph graph;
    Forests forests;

    // Returns how many pushes it took.
    i64 solve_band(const Problem& problem, i64 top, i64 bottom, i32 cost) const {
        for (i64 y = top; y < bottom; ++y) start_row(problem, y, cost, y > top, y + 1 < bottom);
        Forests band(graph, cost);
        for (i64 p = top * width; p < bottom * width; ++p)
            if (graph.sides[p] != FREE) band.wake(p);
        band.drain();
        return band.pushes;
    }

    // Links to other bands get their flow now, but stay closed to the search.
    void start_row(const Problem& problem, i64 y, i32 cost, bool opens_up, bool opens_down) const {
        const auto slope = [&](i64 p, i64 step, bool is_last) {
            return std::clamp(problem.page[p + (is_last ? step : 2 * step)] - problem.page[p], -cost, cost);
        };
        bool left = false;
        i32 from_left = 0;
        for (i64 x = 0, p = y * width; x < width; ++x, ++p) {
            const bool right = x + 1 < width && problem.across[p - y];
            const bool down = y + 1 < height && problem.down[p], up = y > 0 && problem.down[p - width];
            const i32 to_right = right ? slope(p, 1, x + 2 == width) : 0;
            const i32 to_below = down ? slope(p, width, y + 2 == height) : 0;
            const i32 from_above = up ? slope(p - width, width, y + 1 == height) : 0;
            const i32 supply = problem.gains[p] + from_left + from_above - to_right - to_below;
            graph.nodes[p] = {0, {i16(to_right), i16(to_below)}, {supply}};
            graph.sides[p] = Side((supply > 0) * GIVING + (supply < 0) * TAKING);
            graph.parents[p] = ROOT;
            const int vertical = (down && opens_down) << DOWN | (up && opens_up) << UP;
            graph.flags[p] = Flags(right << RIGHT | left << LEFT | vertical);
            left = right, from_left = to_right;
        }
    }

    void join_to_row_above(const Problem& problem, i64 y) const {
        for (i64 p = y * width, above = p - width; above < y * width; ++p, ++above) {
            graph.flags[above] = Flags(graph.flags[above] | problem.down[above] << DOWN);
            graph.flags[p] = Flags(graph.flags[p] | problem.down[above] << UP);
        }
    }

    // Marks the giving pixels with a link out of their forest. Only they can have gained a way to grow.
    void find_rim(i64 y, u8* rim) const {
        const i64 count = width;
        const Side* row = graph.sides + y * count;
        const Side *above = y > 0 ? row - count : row, *below = y + 1 < height ? row + count : row;
        const Flags* links = graph.flags + y * count;
        const auto mark = [=](i64 x, i64 left, i64 right) {
            const auto out = [](Side side, Way way) { return u8(side != GIVING ? 1 << way : 0); };
            const u8 exits = out(row[right], RIGHT) | out(below[x], DOWN) | out(row[left], LEFT) | out(above[x], UP);
            rim[x] = (row[x] == GIVING) & (u8(exits & links[x]) != 0);
        };
        for (i64 x = 1; x + 1 < count; ++x) mark(x, x - 1, x + 1);
        mark(0, 0, std::min<i64>(1, count - 1));
        mark(count - 1, std::max<i64>(0, count - 2), count - 1);
    }

    void wake_marked(i64 y, const std::vector<u8>& marks) {
        const u8 *first = marks.data(), *end = first + width;
        for (const u8* at = first; (at = static_cast<const u8*>(std::memchr(at, 1, end - at))); ++at)
            forests.wake(y * width + (at - first));
    }
};

const Exports exports([](nb::module_& module) {
    const auto unlocked = nb::call_guard<nb::gil_scoped_release>();
    nb::class_<GridCut>(module, "GridCut")
        .def(nb::init<In<i16>, In<bool>, In<bool>, In<u8>, i32, int>(), unlocked)
        .def("cut", &GridCut::cut, nb::arg(), nb::arg().noconvert(), unlocked);
});

}  // namespace
}  // namespace grid_cut
