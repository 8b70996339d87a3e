// The latest rows of a layer, with each column's channels together. What was not made reads as zeros.
#pragma once
#include <algorithm>
#include <vector>

#include "networks/needed_columns.h"

class LatestRows {
  public:
    const int height, width, channels;

    LatestRows(int height, int width, int channels, const Plan::Layer& planned)
        : height(height), width(width), channels(channels), margin(planned.margin), depth(planned.depth),
          end(width + margin + 3 * BLOCK), lead(whole_lines(margin * channels)),
          // An odd number of cache lines, so that the rows fall in different sets.
          pitch((lead + whole_lines(std::size_t(end) * channels)) | LINE), slots(depth + 2, {false, {{-margin, end}}}) {}

    std::size_t floats() const { return slots.size() * pitch; }

    // The memory need not be cleared, and rows that are never made do not touch it.
    void place(float* memory) { values = memory, clear(zeros(), {}); }

    const float* row(int y) const { return start(is_on_page(y) && slots[y % depth].is_made ? y % depth : zeros()); }

    // The caller fills these spans, and then calls `finish`. What is written off the page is dropped.
    float* row_to_write(int y, const Spans& spans) {
        if (!is_on_page(y)) return start(dropped());
        slots[y % depth].is_made = !spans.empty();
        if (!spans.empty()) clear(y % depth, spans);
        return start(y % depth);
    }

    // The last block may pass the page's edge.
    void finish(int y) const {
        if (is_on_page(y)) std::fill_n(start(y % depth) + width * channels, (-width & (BLOCK - 1)) * channels, 0.f);
    }

  private:
    struct Slot {
        bool is_made;
        Spans written;
    };
    static constexpr std::size_t LINE = 64 / sizeof(float);
    const int margin, depth, end;
    const std::size_t lead, pitch;
    std::vector<Slot> slots;
    float* values = nullptr;

    static std::size_t whole_lines(std::size_t floats) { return (floats + LINE - 1) / LINE * LINE; }
    int zeros() const { return depth; }
    int dropped() const { return depth + 1; }
    bool is_on_page(int y) const { return y >= 0 && y < height; }
    float* start(int slot) const { return values + slot * pitch + lead; }

    // Rounding in a block depends on all of its input, so an earlier row must not show through.
    void clear(int slot, const Spans& coming) {
        auto kept = coming.begin();
        for (auto [left, right] : slots[slot].written)
            while (left < right) {
                while (kept != coming.end() && kept->right <= left) ++kept;
                const int stop = kept == coming.end() ? right : std::clamp(kept->left, left, right);
                std::fill(start(slot) + left * channels, start(slot) + stop * channels, 0.f);
                left = stop < right ? kept->right : right;
            }
        slots[slot].written = coming;
    }
};
