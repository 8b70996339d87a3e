// Lehmer means, as window means with a weight for each grey level.
#include "windows/window_reduce.h"
#include "windows/lehmer.h"

namespace {

template <class Pixel>
void lehmer_mean(const Pages& pages, In<Pixel> grey, i32 window, In<float> weights, Out<float> means) {
    pages.for_bands([&](const Band& band, auto) {
        const LehmerSums<Pixel> sums{weights.data()};
        reduce_windows(band, grey.data(), window, sums, [&](i64 at, i32 width, auto weighted, auto weight) {
            float* out = means.data() + at;
            for (i32 x = 0; x < width; ++x) out[x] = weighted[x] / weight[x];
        });
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    EXPORT_FOR_PIXELS(module, lehmer_mean);
});
