// The networks' loops for AVX2. run_vectorised will not do: GCC would split the wide vectors before it inlined them.
#include "networks/network.h"

#ifdef HAS_AVX2_PATH
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#include "networks/network_run.h"

typedef float EightFloats __attribute__((vector_size(32)));

void run_network_avx2(const NetworkCall& call) { NetworkRun<EightFloats>(call).all(); }
#pragma GCC pop_options
#endif
