// One part of one page to run a network on. It also includes all that must not be compiled for AVX2.
#pragma once
#include <cmath>
#include <deque>
#include <type_traits>
#include <utility>

#include "common/buffer.h"
#include "common/dispatch.h"
#include "networks/network_plan.h"

struct NetworkCall {
    // As in gpubin/backends/networks/inputs.py.
    struct Context {
        i64 height, width;  // extended to the alignment
        const u8* bytes = nullptr;  // the cells, or a thumbnail
        const u8* page = nullptr;
        i64 page_height = 0, page_width = 0;
        int colours = 1;
        float paper = 1;
        const float* measures[3] = {};  // of a grey page: background, gain and peak
    };
    struct Area {
        int top, bottom, left, right;
    };
    struct Columns {
        int left, right;
    };

    const Step* steps;
    int count;
    const float* parameters;
    Context context;
    Area wanted;
    Columns seen;   // the wanted ones, and their halo
    int outputs;
    float* logits;  // a plane of the wanted area for each output
};

void run_network_avx2(const NetworkCall& call);
