// A pixel's 3x3 neighbourhood. Past the page's edge, the edge's pixels repeat.
#pragma once
#include "common/types.h"

struct Rows {
    const u8 *above, *here, *below;
    PORTABLE Rows(const u8* page, i32 height, i32 width, i32 y)
        : above(page + i64(greatest(y - 1, 0)) * width), here(page + i64(y) * width),
          below(page + i64(least(y + 1, height - 1)) * width) {}
};
