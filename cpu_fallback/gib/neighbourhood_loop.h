// The loop over a band's 3x3 neighbourhoods.
#pragma once
#include "common/bands.h"
#include "gib/neighbourhood.h"

// Calls visit(index in the batch, rows, left, x, right) for each pixel. The inner columns vectorise.
template <class Visit> void for_neighbourhoods(const Band band, const u8* grey, const Visit visit) {
    for (i32 y = band.top; y < band.bottom; ++y) {
        const Rows rows(grey + band.offset, band.height, band.width, y);
        const i64 first = band.row(y);
        const i32 last = band.width - 1;
        for (const i32 x : {0, last}) visit(first + x, rows, greatest(x - 1, 0), x, least(x + 1, last));
        NO_OVERLAP
        for (i32 x = 1; x < last; ++x) visit(first + x, rows, x - 1, x, x + 1);
    }
}
