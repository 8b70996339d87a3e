// The networks' loops for AVX-512, whose 32 registers hold most of a block.
#include "networks/network.h"

#ifdef HAS_AVX2_PATH
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512vl,avx512bw,avx512dq,avx2,fma"))), apply_to = function)
#pragma clang attribute push(__attribute__((min_vector_width(512))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx512f,avx512vl,avx512bw,avx512dq,avx2,fma")
#endif
#include "networks/network_run.h"

typedef float SixteenFloats __attribute__((vector_size(64)));

void run_network_avx512(const NetworkCall& call) { NetworkRun<Registers<SixteenFloats, 8, 3>>(call).all(); }
#ifdef __clang__
#pragma clang attribute pop
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif
#endif
