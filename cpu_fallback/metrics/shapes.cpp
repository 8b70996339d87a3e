// Skeletons, and distances to contours.
#include "metrics/grid.h"
#include "metrics/thinning.h"

namespace {

void skeleton(const Pages& pages, In<u8> binary, Out<u8> thinned) {
    pages.for_pages([&](const Band& page) {
        const Grid grid(page, binary.data());
        const Scratch<u8> mask = skeleton_of(grid);
        std::memset(thinned.data() + page.offset, PAPER, page.pixels());
        for (const i32 place : grid.inked)
            if (mask[place]) thinned.data()[grid.in_batch(place)] = INK;
    });
}

constexpr float FAR = 1e18f;

// Each pixel's distance to a contour in its own column.
void column_distances(const Band page, const u8* binary, float* distances) {
    const i32 width = page.width;
    const Buffer<u8> paper(width);
    std::fill(paper.begin(), paper.end(), PAPER);
    const auto row = [&](i32 y) { return u32(y) < u32(page.height) ? binary + page.row(y) : paper.data(); };
    std::fill_n(distances + page.offset, width, FAR);
    for (i32 y = 0; y < page.height; ++y) {
        const u8 *above = row(y - 1), *here = row(y), *below = row(y + 1);
        float* out = distances + page.row(y);
        const float* last = y ? out - width : out;
        for (const i32 x : {0, width - 1}) out[x] = here[x] == INK ? 0 : last[x] + 1;
        NO_OVERLAP
        for (i32 x = 1; x < width - 1; ++x) {
            const float further = last[x] + 1;
            out[x] = ((here[x] == INK) & ((above[x] | below[x] | here[x - 1] | here[x + 1]) != INK)) ? 0 : further;
        }
    }
    for (i32 y = page.height - 2; y >= 0; --y) {
        float* out = distances + page.row(y);
        for (i32 x = 0; x < width; ++x) out[x] = least(out[x], out[x + width] + 1);
    }
}

// Exact Euclidean distances: along each row, the lower envelope of one parabola per column (Felzenszwalb and Huttenlocher).
void contour_distances(const Pages& pages, In<u8> binary, Out<float> distances) {
    pages.for_pages([&](const Band& page) { run_vectorised([&](auto) { column_distances(page, binary.data(), distances.data()); }); });
    pages.for_bands([&](const Band band, auto) {
        struct Parabola {
            double x, height;  // at column 0
        };
        std::vector<Parabola> lowest(band.width);
        for (i32 y = band.top; y < band.bottom; ++y) {
            float* row = distances.data() + band.row(y);
            i32 count = 0;
            for (i32 x = 0; x < band.width; ++x) {
                if (row[x] >= FAR) continue;
                const Parabola next{double(x), double(row[x]) * row[x] + double(x) * x};
                for (; count >= 2; --count) {
                    const Parabola a = lowest[count - 2], b = lowest[count - 1];
                    if ((b.height - a.height) * (next.x - b.x) < (next.height - b.height) * (b.x - a.x)) break;
                }
                lowest[count++] = next;
            }
            if (count == 0) std::fill_n(row, band.width, 1.0f);
            for (i32 x = 0, k = 0; count && x < band.width; ++x) {
                const auto value = [&](i32 i) { return lowest[i].height + x * (x - 2 * lowest[i].x); };
                while (k + 1 < count && value(k + 1) <= value(k)) ++k;
                row[x] = sqrtf(float(value(k)));
            }
        }
    });
}

}  // namespace

Scratch<u8> skeleton_of(const Grid& grid) {
    enum State : u8 { GONE, KEPT, QUEUED, DOOMED };
    bool deletable[2][256];
    for (u32 i = 0; i < 512; ++i) deletable[i / 256][i % 256] = is_deletable(i % 256, i / 256);

    // Only pixels next to paper can go, so the cost grows with the ink and not with its thickness.
    Scratch<u8> mask = grid.ink;
    Places edge, doomed, gone;
    for (const i32 place : grid.inked)
        if (grid.neighbours(mask, place) != 255) mask[place] = QUEUED, edge.push_back(place);
    Scratch<u8> last_change(grid.size);
    for (u32 round = 1; !edge.empty(); ++round) {
        doomed.clear(), gone.clear();
        size_t waiting = 0;
        for (const i32 place : edge) {
            if (!mask[place]) continue;
            if (deletable[~round & 1][grid.neighbours(mask, place)]) mask[place] = DOOMED, doomed.push_back(place);
            else if (u8(round - last_change[place]) < 2) edge[waiting++] = place;  // the other side has yet to try
            else mask[place] = KEPT;
        }
        edge.resize(waiting);
        for (const i32 place : doomed) {
            const i32 above = place - grid.stride;
            const bool ends_a_square = grid.neighbours(mask, place) == (N | W | NW) && mask[above] == DOOMED &&
                                       mask[above - 1] == DOOMED && mask[place - 1] == DOOMED;
            if (!ends_a_square) gone.push_back(place);
        }
        for (const i32 place : doomed) mask[place] = KEPT;
        for (const i32 place : gone) mask[place] = GONE;
        for (const i32 place : gone)
            for (const i32 step : grid.around) {
                last_change[place + step] = u8(round);
                if (mask[place + step] == KEPT) mask[place + step] = QUEUED, edge.push_back(place + step);
            }
    }
    for (const i32 place : grid.inked)
        if (mask[place] && is_spare_corner(grid.neighbours(mask, place))) mask[place] = GONE;
    return mask;
}

static const Exports exports([](nb::module_& module) {
    export_loop(module, "skeleton", skeleton);
    export_loop(module, "contour_distances", contour_distances);
});
