// A symmetric blur, clipped at the page's edge.
#pragma once
#include "common/types.h"

// `weight` is a tap's own; `reach` is the sum of all up to it, with half of the centre's.
struct Tap {
    float weight, reach;
};

// The total weight of the taps that fall inside the page.
PORTABLE float weight_inside(const Tap* taps, i32 radius, i32 at, i32 length) {
    return taps[least(at, radius)].reach + taps[least(length - 1 - at, radius)].reach;
}
