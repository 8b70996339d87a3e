// Decision trees as backends/forest.py lays them out and checks them.
#pragma once
#include "common/types.h"

// The leaves under a split begin at `first`; those of its right child, at `middle`.
struct alignas(4) Split {
    u8 feature, threshold, first, middle;
};

// Every step narrows the range of leaves, so the walk ends.
template <class Feature> PORTABLE i32 leaf_reached(const Split* split, i32 leaf_count, Feature feature) {
    i32 first = 0, end = leaf_count;
    while (end - first > 1) {
        const Split here = *split;
        if (feature(here.feature) > here.threshold) split += here.middle - first, first = here.middle;
        else split += 1, end = here.middle;
    }
    return first;
}
