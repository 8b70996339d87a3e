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
        const u8* grey;
        const float *background, *gain, *peak;
        float paper;
        i64 height, width;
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
    float* logits;  // of the wanted area
};

void run_network_avx2(const NetworkCall& call);
