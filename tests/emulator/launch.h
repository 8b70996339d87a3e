// What Python calls: each kernel's signature and bounds, and a function that runs a grid of it.
#pragma once
#include <link.h>
#include <string.h>

#include <numeric>
#include <type_traits>
#include <utility>

#include "scheduler.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace emu {

// CuPy compiles with -ftz=true: denormal inputs and results are zero.
struct FlushToZero {
#if defined(__x86_64__)
    const unsigned saved = __builtin_ia32_stmxcsr();
    FlushToZero() { __builtin_ia32_ldmxcsr(saved | 0x8040); }
    ~FlushToZero() { __builtin_ia32_ldmxcsr(saved); }
#elif defined(__aarch64__)
    const unsigned saved = __builtin_aarch64_get_fpcr();
    FlushToZero() { __builtin_aarch64_set_fpcr(saved | 1u << 24); }
    ~FlushToZero() { __builtin_aarch64_set_fpcr(saved); }
#else
#error "The emulator cannot set flush-to-zero on this processor."
#endif
};

struct Segment {
    char* start;
    size_t size;
};

// This library's thread-local segment, which holds the __shared__ variables and this anchor.
inline Segment shared_memory() {
    static thread_local char anchor;
    Segment found{&anchor, 1};
    dl_iterate_phdr(
        [](dl_phdr_info* library, size_t, void* data) {
            Segment& found = *static_cast<Segment*>(data);
            char* start = static_cast<char*>(library->dlpi_tls_data);
            for (int i = 0; start && i < library->dlpi_phnum; ++i) {
                const auto& header = library->dlpi_phdr[i];
                if (header.p_type != PT_TLS || size_t(found.start) - size_t(start) >= header.p_memsz) continue;
                found = {start, header.p_memsz};
                return 1;
            }
            return 0;
        },
        &found);
    return found;
}

using Body = void (*)(void** arguments);
static Body body;
static void** arguments;

// One fiber serves the same thread of every block.
inline void serve() {
    for (;;) {
        body(arguments);
        retire();
    }
}

// Three characters a parameter: scalar, pointer or const pointer, then NumPy's kind and item size.
template <class Parameter>
struct Code {
    using Target = std::remove_pointer_t<Parameter>;
    using T = std::remove_cv_t<Target>;
    static_assert(std::is_arithmetic_v<T>, "a kernel's parameters must be numbers or pointers to numbers");
    static constexpr char text[3] = {
        !std::is_pointer_v<Parameter> ? 's' : std::is_const_v<Target> ? 'c' : 'p',
        std::is_same_v<T, bool> ? 'b' : std::is_floating_point_v<T> ? 'f' : std::is_signed_v<T> ? 'i' : 'u',
        '0' + sizeof(T)};
};

struct Export {
    const char* signature;
    unsigned max_threads;
    Body body;
};

template <auto kernel, class... Parameters>
struct Caller {
    static constexpr char signature[sizeof...(Parameters) + 1][3] = {
        {Code<Parameters>::text[0], Code<Parameters>::text[1], Code<Parameters>::text[2]}..., {}};

    template <size_t... i>
    static void unpack(void** values, std::index_sequence<i...>) {
        kernel(*static_cast<Parameters*>(values[i])...);
    }
    static void call(void** values) { unpack(values, std::index_sequence_for<Parameters...>{}); }
};

template <auto kernel, class... Parameters>
constexpr Export describe(void (*)(Parameters...), unsigned max_threads) {
    using Kernel = Caller<kernel, Parameters...>;
    return {Kernel::signature[0], max_threads, Kernel::call};
}

}  // namespace emu

#define EMU_PUBLIC extern "C" __attribute__((visibility("default")))
#define EMU_EXPORT(name, max_threads) \
    EMU_PUBLIC const emu::Export emu_kernel_##name = emu::describe<unit::name>(unit::name, max_threads);

// Returns null, or why a block could not end. Not re-entrant.
EMU_PUBLIC const char* emu_launch(emu::Body kernel, void** values, unsigned blocks, unsigned block_threads,
                                  emu::Bits seed, char* stacks, size_t stack_size) {
    using namespace emu;
    body = kernel, arguments = values, random_state = seed;
    grid_size.x = blocks, block_size.x = block_threads;
    failure[0] = 0;

    FlushToZero flush;
    for (unsigned i = 0; i < block_threads; ++i) threads[i].fiber.prepare(stacks + i * stack_size, stack_size, serve);

    // A step coprime to the grid's size visits every block once, in an order that the seed picks.
    unsigned step = 1 + random_below(blocks);
    while (std::gcd(step, blocks) != 1) ++step;
    block_index.x = random_below(blocks);
    const Segment shared = shared_memory();
    for (unsigned done = 0; done < blocks && !failure[0]; ++done) {
        block_index.x = (Bits(block_index.x) + step) % blocks;
        memset(shared.start, kGarbage & 0xFF, shared.size);
        run_block();
    }
#ifdef __SANITIZE_ADDRESS__
    // The fibers are abandoned, not unwound, and their frames would keep their red zones. Unless the launch
    // failed, they all wait in serve(), at the very top of their stacks.
    const size_t live = failure[0] ? stack_size : 4096;
    for (unsigned i = 1; i <= block_threads; ++i) __asan_unpoison_memory_region(stacks + i * stack_size - live, live);
#endif
    return failure[0] ? failure : nullptr;
}
