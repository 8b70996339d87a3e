// The networks' entry, and their loops for the baseline instruction set.
#include <nanobind/stl/array.h>

#include "common/bands.h"
#include "networks/network_run.h"

namespace {

// The top and left of the logits on the page, and the first and last columns that they are made from.
using Bounds = std::array<int, 4>;

void run(In<i32> steps, In<float> parameters, const NetworkCall::Context& context, Bounds bounds, Out<float> logits) {
    const auto [top, left, seen_left, seen_right] = bounds;
    const NetworkCall call{reinterpret_cast<const Step*>(steps.data()),
                           int(steps.shape(0)),
                           parameters.data(),
                           context,
                           {top, top + int(logits.shape(1)), left, left + int(logits.shape(2))},
                           {seen_left, seen_right},
                           int(logits.shape(0)),
                           logits.data()};
#ifdef HAS_AVX2_PATH
    if (uses_avx2()) return run_network_avx2(call);
#endif
    NetworkRun<FourFloats>(call).all();
}

void grey_network(In<i32> steps, In<float> parameters, In<u8> grey, In<float> background, In<float> gain, In<float> peak,
                  float paper, Bounds bounds, Out<float> logits) {
    const i64 height = grey.shape(0), width = grey.shape(1);
    run(steps, parameters, {height, width, nullptr, grey.data(), height, width, 1, paper, {background.data(), gain.data(), peak.data()}},
        bounds, logits);
}

void colour_network(In<i32> steps, In<float> parameters, In<u8> page, In<u8> cells, float paper, Bounds bounds, Out<float> logits) {
    const i64 height = cells.shape(1) * CELL, width = cells.shape(2) * CELL;
    run(steps, parameters, {height, width, cells.data(), page.data(), i64(page.shape(0)), i64(page.shape(1)), page.ndim() == 3 ? 3 : 1, paper},
        bounds, logits);
}

void thumbnail_network(In<i32> steps, In<float> parameters, In<u8> planes, Bounds bounds, Out<float> logits) {
    run(steps, parameters, {i64(planes.shape(1)), i64(planes.shape(2)), planes.data()}, bounds, logits);
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    export_loop(module, "grey_network", grey_network);
    export_loop(module, "colour_network", colour_network);
    export_loop(module, "thumbnail_network", thumbnail_network);
});
