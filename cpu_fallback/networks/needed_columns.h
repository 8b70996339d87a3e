// The columns of a layer that the wanted squares of a page depend on.
#pragma once
#include <algorithm>
#include <vector>

#include "networks/network_plan.h"

constexpr int SQUARE = 16;  // pixels; ALIGNMENT in gpubin/backends/networks/inputs.py

struct Span {
    int left, right;
};
using Spans = std::vector<Span>;  // in order, apart, and of whole blocks

// Counted in squares, with columns from the left of what the network sees.
struct WantedSquares {
    const u8* flags;  // or null, if all are wanted
    int rows, pitch;
    Span columns;
};

class NeededColumns {
  public:
    Spans spans;
    std::vector<int> blocks;  // the left column of each, and then the last again, to fill any group

    NeededColumns(const WantedSquares& wanted, int halvings, int reach, int width)
        : wanted(wanted), halvings(halvings), reach(reach), end((width + BLOCK - 1) / BLOCK * BLOCK), any(wanted.columns.right) {}

    int count() const { return int(blocks.size()) - LARGEST_GROUP; }

    // For the layer's rows from `top` to `bottom`. It does not depend on which other rows are made.
    void find(int top, int bottom) {
        const int first = wanted.flags ? (std::max(top - reach, 0) << halvings) / SQUARE : 0;
        const int stop = wanted.flags ? std::min((((bottom + reach) << halvings) + SQUARE - 1) / SQUARE, wanted.rows) : 0;
        if (first == found_first && stop == found_stop) return;
        found_first = first, found_stop = stop;

        u8* const column = any.data();
        const int left = wanted.columns.left, right = wanted.columns.right;
        std::fill(any.begin(), any.end(), !wanted.flags);
        for (int y = first; y < stop; ++y) {
            const u8* const flags = wanted.flags + i64(y) * wanted.pitch;
            for (int x = left; x < right; ++x) column[x] |= flags[x];
        }
        spans.clear(), blocks.clear();
        for (int x = left; x < right; ++x) {
            const int start = x;
            while (x < right && column[x]) ++x;
            if (x > start) add((start * SQUARE >> halvings) - reach, ((x * SQUARE - 1) >> halvings) + 1 + reach);
        }
        for (const Span span : spans)
            for (int x = span.left; x < span.right; x += BLOCK) blocks.push_back(x);
        blocks.resize(blocks.size() + LARGEST_GROUP, blocks.empty() ? 0 : int(blocks.back()));
    }

  private:
    static constexpr int LARGEST_GROUP = 8;
    const WantedSquares wanted;
    const int halvings, reach, end;
    std::vector<u8> any;
    int found_first = -1, found_stop = -1;

    void add(int left, int right) {
        left = std::max(left, 0) / BLOCK * BLOCK, right = std::min((right + BLOCK - 1) / BLOCK * BLOCK, end);
        if (!spans.empty() && left <= spans.back().right) spans.back().right = right;
        else spans.push_back({left, right});
    }
};
