// The networks' entry, and their loops for the baseline instruction set.
#include "common/bands.h"
#include "networks/network_run.h"

namespace {

// Fills `logits`, whose corner is at (top, left), from the columns between `seen_left` and `seen_right`.
void network(In<i32> steps, In<float> parameters, In<u8> grey, In<float> background, In<float> gain, In<float> peak,
             float paper, int top, int left, int seen_left, int seen_right, Out<float> logits) {
    const NetworkCall call{reinterpret_cast<const Step*>(steps.data()),
                           int(steps.shape(0)),
                           parameters.data(),
                           {grey.data(), background.data(), gain.data(), peak.data(), paper, i64(grey.shape(0)), i64(grey.shape(1))},
                           {top, top + int(logits.shape(0)), left, left + int(logits.shape(1))},
                           {seen_left, seen_right},
                           logits.data()};
#ifdef HAS_AVX2_PATH
    if (uses_avx2()) return run_network_avx2(call);
#endif
    NetworkRun<FourFloats>(call).all();
}

}  // namespace

static const Exports exports([](nb::module_& module) { export_loop(module, "network", network); });
