// The networks' loops for AVX2. run_vectorised will not do: GCC would split the wide vectors before it inlined them.
#include "networks/network.h"

#ifdef HAS_AVX2_PATH
BEGIN_AVX2
#include "networks/network_run.h"

typedef float EightFloats __attribute__((vector_size(32)));

void run_network_avx2(const NetworkCall& call) { NetworkRun<Registers<EightFloats, 6, 2>>(call).all(); }
END_AVX2
#endif
