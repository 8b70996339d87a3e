// A binary page inside a margin of paper, for algorithms that visit neighbours of a few pixels.
#pragma once
#include <array>
#include <stdexcept>

#include "common/bands.h"

using Places = Scratch<i32>;  // indices into a grid

struct Grid {
    const Band page;
    const i32 stride, size;
    const std::array<i32, 8> around;  // clockwise from north
    Scratch<u8> ink;
    Places inked;  // in raster order

    Grid(const Band& page, const u8* binary)
        : page(page), stride(page.width + 2), size(checked_size(page)),
          around{-stride, 1 - stride, 1, stride + 1, stride, stride - 1, -1, -stride - 1}, ink(size) {
        for (i32 y = 0; y < page.height; ++y) {
            const u8* row = binary + page.row(y);
            for (i32 x = 0; x < page.width; ++x)
                if (row[x] == INK) ink[at(y, x)] = 1, inked.push_back(at(y, x));
        }
    }

    i32 at(i32 y, i32 x) const { return (y + 1) * stride + x + 1; }
    i64 in_batch(i32 place) const { return page.row(place / stride - 1) + place % stride - 1; }
    bool on_contour(i32 place) const { return !(ink[place - stride] && ink[place + 1] && ink[place + stride] && ink[place - 1]); }

    // Bit k is set when neighbour k is in the mask.
    u32 neighbours(const Scratch<u8>& mask, i32 place) const {
        u32 code = 0;
        for (i32 k = 0; k < 8; ++k) code |= u32(mask[place + around[k]] != 0) << k;
        return code;
    }

  private:
    static i32 checked_size(const Band& page) {
        const i64 size = i64(page.height + 2) * (page.width + 2);
        if (size >= i64(1) << 31) throw std::length_error("this measure takes pages of up to 2,000 megapixels");
        return i32(size);
    }
};

// One pixel wide, as a mask. backends/portable/metrics/shapes.py has the definition.
Scratch<u8> skeleton_of(const Grid& grid);
