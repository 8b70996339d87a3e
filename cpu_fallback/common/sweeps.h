// Bands that two threads share, one from each end, until they meet. Cores differ in speed, and start at different
// times; this evens that out with no further bands, each of which would pay to fill its first window.
#pragma once
#include <atomic>

#include "common/bands.h"

// One thread's view of such a band. The thread that goes up sees the page upside down, so both count rows up from `top`.
class Sweep {
  public:
    const i32 page, height, width, top;

    Sweep(const Band& band, bool is_upward, std::atomic<i32>& rows_left)
        : page(band.page), height(band.height), width(band.width), top(is_upward ? band.height - band.bottom : band.top),
          first_row(band.row(is_upward ? band.height - 1 : 0)), stride(is_upward ? -band.width : band.width), rows_left(rows_left) {}

    i64 row(i32 y) const { return first_row + y * stride; }

    // Whether row y is this thread's, as it is until the two meet. Rows are asked for in order, from `top`.
    bool claims(i32 y) {
        constexpr i32 AT_ONCE = 16;
        if (y == claimed) claimed += std::clamp(rows_left.fetch_sub(AT_ONCE, std::memory_order_relaxed), 0, AT_ONCE);
        return y < claimed;
    }

  private:
    const i64 first_row, stride;
    std::atomic<i32>& rows_left;
    i32 claimed = top;
};

// Calls work(sweep) on threads. The work must give the same on a page that is upside down.
template <class Work> void for_sweeps(const Pages& pages, const Work& work) {
    const std::vector<Band> halves = pages.bands();
    std::vector<Band> bands;
    std::vector<std::pair<size_t, bool>> tasks;  // a band, and whether upward
    for (const Band& half : halves) {
        const bool is_upward = half.top > 0 && !tasks.back().second;
        if (is_upward) bands.back().bottom = half.bottom;
        else bands.push_back(half);
        tasks.emplace_back(bands.size() - 1, is_upward);
    }
    std::vector<std::atomic<i32>> rows_left(bands.size());
    for (size_t i = 0; i < bands.size(); ++i) rows_left[i] = bands[i].bottom - bands[i].top;
    run_tasks(tasks.size(), pages.useful_threads(), [&](size_t task) {
        const auto [i, is_upward] = tasks[task];
        if (rows_left[i] > 0) work(Sweep(bands[i], is_upward, rows_left[i]));
    });
}
