// What components.cu finds out. There is one node per pixel, and all but the parent matter only at a root.
#pragma once
#include "common/types.h"

struct Node {
    i32 parent, pixels, seeds, left, right, bottom;
};
