// Lehmer means, as window means with a weight for each grey level. See window_reduce.cuh. The caller
// scales the weights so that no sum leaves float32's range. Needs PIXEL.
#include "windows/lehmer.h"
#include "windows/window_reduce.cuh"

extern "C" __global__ void reduce_pixels(const i64* __restrict__ table, i32 pages, i32 window, i32 band_rows,
                                         const PIXEL* __restrict__ grey, float* out,
                                         const float* __restrict__ weights) {
    reduce_pixels_down(find_tile(table, pages), window, band_rows, LehmerSums<PIXEL>{weights}, grey, out);
}

MIDDLE_KERNELS(LehmerSums<PIXEL>)

extern "C" __global__ void lehmer_mean(const i64* __restrict__ table, i32 pages, const float* __restrict__ in,
                                         float* __restrict__ means) {
    transposed(find_tile(table, pages), in, [&](i64 i, Pair<float> sums) { means[i] = sums.first / sums.second; });
}
