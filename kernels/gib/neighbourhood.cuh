// Visits each pixel's neighbourhood. A warp's nine reads are consecutive, and the cache serves their overlap.
#pragma once
#include "common/tiles.cuh"
#include "gib/neighbourhood.h"

template <class Visit> PORTABLE void for_neighbourhoods(const Tile& tile, const u8* grey, Visit visit) {
    for_own_pixels(tile, [&](i64 i) {
        const i32 y = i32((i - tile.offset) / tile.width), x = i32(i - tile.at(y, 0));
        visit(i, Rows(grey + tile.offset, tile.height, tile.width, y), greatest(x - 1, 0), x, least(x + 1, tile.width - 1));
    });
}

#define PARAMETERS const i64 *__restrict__ table, i32 pages, const u8 *__restrict__ grey
