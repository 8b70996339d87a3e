// Window sums of grey and grey squared, a row at a time, in memory that grows only with the width.
// Column sums run down the page, and one scan along the row turns them into window sums.
#pragma once
#include "common/bands.h"
#include "windows/moments.h"
#include "windows/sum_width.h"

// Moves column sums down a row.
template <bool Squares, class Sum, class Pixel>
void step_down(const Pixel* entering, const Pixel* leaving, i32 count, Sum* __restrict sums, Sum* __restrict squares) {
    for (i32 x = 0; x < count; ++x) {
        const u32 in = entering[x], out = leaving[x];
        sums[x] += Sum(i32(in - out));
        if constexpr (Squares) squares[x] += Sum(in * in) - Sum(out * out);
    }
}

// out[x] = total + the sum of entering[i] - leaving[i] up to x.
template <class Sum>
void scan_changes(const Sum* entering, const Sum* leaving, Sum total, i32 count, Sum* __restrict out) {
    for (i32 x = 0; x < count; ++x) out[x] = total += entering[x] - leaving[x];
}

// One row's windows. It is passed by value, so that the compiler knows that no store changes it.
template <class Sum> struct WindowRow {
    const Sum *sums, *squares, *areas;
    const float* per_pixel;
    Moments at(i32 x) const { return moments_of(sums[x], squares[x], areas[x], per_pixel[x]); }
};

template <class Sum, bool Squares, class Pixel> class WindowSums {
  public:
    COMPILED_ONCE WindowSums(const Band& band, const Pixel* grey, i32 window)
        : band(band), grey(grey), down(least(window / 2, band.height - 1)), across(least(window / 2, band.width - 1)),
          margin((across + 16) / 16 * 16), column_sums(band.width + 2 * size_t(margin)),
          column_squares(column_sums.size()), sums(band.width), squares(band.width), areas(band.width),
          per_pixel(band.width), per_column(band.width), outside(band.width) {
        for (i32 x = 0; x < band.width; ++x) per_column[x] = 1.0f / float(clipped_span(x, across, band.width));
        for (i32 y = greatest(band.top - down - 1, 0); y < least(band.top + down, band.height); ++y) exchange_rows(y, -1);
    }

    // Rows are asked for in order, from the band's top.
    COMPILED_ONCE WindowRow<Sum> row(i32 y) {
        exchange_rows(y + down, y - down - 1);
        run_vectorised([&](auto) {
            scan(&column_sums[margin], sums.data());
            if constexpr (Squares) scan(&column_squares[margin], squares.data());
            const i32 rows = clipped_span(y, down, band.height), width = band.width, radius = across;
            if (rows == std::exchange(rows_in_areas, rows)) return;
            for (i32 x = 0; x < width; ++x) areas[x] = Sum(rows) * Sum(clipped_span(x, radius, width));
            for (i32 x = 0; x < width; ++x) per_pixel[x] = (1.0f / float(rows)) * per_column[x];
        });
        return {sums.data(), squares.data(), areas.data(), per_pixel.data()};
    }

  private:
    COMPILED_ONCE void exchange_rows(i32 entering, i32 leaving) {
        const auto pixels = [&](i32 y) { return u32(y) < u32(band.height) ? grey + band.row(y) : outside.data(); };
        run_vectorised([&](auto) {
            step_down<Squares>(pixels(entering), pixels(leaving), band.width, &column_sums[margin], &column_squares[margin]);
        });
    }

    void scan(const Sum* columns, Sum* out) const {
        Sum before_the_page = 0;
        for (i32 x = 0; x < across; ++x) before_the_page += columns[x];
        scan_changes(columns + across, columns - across - 1, before_the_page, band.width, out);
    }

    const Band band;
    const Pixel* const grey;
    const i32 down, across, margin;
    Buffer<Sum> column_sums, column_squares, sums, squares, areas;
    Buffer<float> per_pixel, per_column;
    const Buffer<Pixel> outside;
    i32 rows_in_areas = 0;
};

// Calls sink(offset of the row, width, WindowRow) for each row. Without Squares, variances are meaningless.
template <bool Squares, class Pixel, class Sink>
void sweep_windows(const Band& band, const Pixel* grey, i32 window, const Sink& sink) {
    const auto sweep = [&](auto&& windows) {
        for (i32 y = band.top; y < band.bottom; ++y) sink(band.row(y), band.width, windows.row(y));
    };
    if (is_narrow<Squares, Pixel>(band, window)) sweep(WindowSums<u32, Squares, Pixel>(band, grey, window));
    else sweep(WindowSums<u64, Squares, Pixel>(band, grey, window));
}
