// gpubin._native. Only gpubin/backends/ calls it, and allocates every array at its right size.
#include "common/bands.h"

NB_MODULE(_native, module) {
    nb::class_<Pages>(module, "Pages").def(nb::init<In<i64>, int>());
    module.def("instruction_set", [] { return uses_avx2() ? "AVX2" : uses_neon() ? "NEON" : "baseline"; });
    module.def("allow_vectors", [](bool allowed) { vectors_allowed = allowed; });
    for (const Exports::Adder add : Exports::all()) add(module);
}
