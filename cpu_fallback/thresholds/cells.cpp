// Statistics of one page's cells, and a threshold that is interpolated between cells.
// `rows` and `columns` hold a start and a stop each, and every pair of them is a cell.
#include "common/bands.h"

namespace {

template <class Work> void for_cell_rows(const Pages& pages, const In<i32>& rows, const Work& work) {
    run_tasks(rows.shape(0), pages.useful_threads(), [&](size_t i) {
        run_vectorised([&](auto) { work(i, rows.data()[2 * i], rows.data()[2 * i + 1]); });
    });
}

// `totals` starts at 0, and takes each cell's sum, sum of squares and 255 less its minimum.
void cell_sums(const Pages& pages, In<u8> grey, In<i32> rows, In<i32> columns, Out<i64> totals) {
    constexpr i32 RUN = 1 << 16;  // the rows whose squares surely fit 32 bits
    const Band page = pages.whole(0);
    for_cell_rows(pages, rows, [&](size_t i, i32 top, i32 bottom) {
        for (i32 first = top; first < bottom; first += RUN) {
            const Buffer<u32> sum_store(page.width), square_store(page.width);
            const Buffer<u8> depth_store(page.width);
            u32 *sums = sum_store.data(), *squares = square_store.data();
            u8* depths = depth_store.data();
            for (i32 y = first; y < least(first + RUN, bottom); ++y) {
                const u8* in = grey.data() + page.row(y);
                NO_OVERLAP
                for (i32 x = 0, width = page.width; x < width; ++x)
                    sums[x] += in[x], squares[x] += u16(in[x] * in[x]), depths[x] = greatest(depths[x], u8(~in[x]));
            }
            for (size_t j = 0; j < columns.shape(0); ++j) {
                i64* total = totals.data() + 3 * (i * columns.shape(0) + j);
                i64 sum = total[0], square = total[1], depth = total[2];
                for (i32 x = columns.data()[2 * j], stop = columns.data()[2 * j + 1]; x < stop; ++x)
                    sum += sums[x], square += squares[x], depth = greatest<i64>(depth, depths[x]);
                total[0] = sum, total[1] = square, total[2] = depth;
            }
        }
    });
}

// `counts` starts at 0.
void cell_histograms(const Pages& pages, In<u8> grey, In<i32> rows, In<i32> columns, Out<i64> counts) {
    const Band page = pages.whole(0);
    for_cell_rows(pages, rows, [&](size_t i, i32 top, i32 bottom) {
        for (size_t j = 0; j < columns.shape(0); ++j) {
            i64* __restrict bins = counts.data() + 256 * (i * columns.shape(0) + j);
            const i32 left = columns.data()[2 * j], right = columns.data()[2 * j + 1];
            for (i32 y = top; y < bottom; ++y) {
                const u8* __restrict in = grey.data() + page.row(y);
                for (i32 x = left; x < right; ++x) ++bins[in[x]];
            }
        }
    });
}

// A pixel lies a share of the way from one cell to the next. `levels` has a spare row and a spare column.
void threshold_cells(const Pages& pages, In<u8> grey, In<float> levels, In<i32> row_cells, In<float> row_shares,
                     In<i32> column_cells, In<float> column_shares, Out<u8> result) {
    pages.for_bands([&](const Band band, auto) {
        const i32 width = band.width;
        const Buffer<float> above(width), below(width);
        const auto stretch = [&](i32 cell_row, float* out) {
            const float* level = levels.data() + cell_row * levels.shape(1);
            for (i32 x = 0; x < width; ++x) {
                const float* pair = level + column_cells.data()[x];
                out[x] = pair[0] + column_shares.data()[x] * (pair[1] - pair[0]);
            }
        };
        for (i32 y = band.top, stretched = -1; y < band.bottom; ++y) {
            const i32 cell_row = row_cells.data()[y];
            if (std::exchange(stretched, cell_row) != cell_row) stretch(cell_row, above.data()), stretch(cell_row + 1, below.data());
            const float share = row_shares.data()[y], *a = above.data(), *b = below.data();
            const u8* in = grey.data() + band.row(y);
            u8* out = result.data() + band.row(y);
            NO_OVERLAP
            for (i32 x = 0; x < width; ++x) out[x] = float(i32(in[x])) <= a[x] + share * (b[x] - a[x]) ? INK : PAPER;
        }
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    export_loop(module, "cell_sums", cell_sums);
    export_loop(module, "cell_histograms", cell_histograms);
    export_loop(module, "threshold_cells", threshold_cells);
});
