// Chooses the instruction set at run time, so that one wheel runs on every processor.
#pragma once
#include <atomic>

#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#include <immintrin.h>
#define HAS_AVX2_PATH 1
#define AVX2 __attribute__((target("avx2,fma,popcnt")))
// Every function between these two is AVX2. Include before them whatever other files compile too:
// the linker keeps just one copy of an inline function.
#ifdef __clang__
#define BEGIN_AVX2 _Pragma("clang attribute push(AVX2, apply_to = function)")
#define END_AVX2 _Pragma("clang attribute pop")
#else
#define BEGIN_AVX2 _Pragma("GCC push_options") _Pragma("GCC target(\"avx2,fma,popcnt\")")
#define END_AVX2 _Pragma("GCC pop_options")
#endif
#endif

#if defined(__GNUC__) && defined(__aarch64__)
#include <arm_neon.h>
#define HAS_NEON_PATH 1
#endif

#ifdef __GNUC__
#define COMPILED_ONCE __attribute__((noinline))  // not again for each caller; for AVX2, it must ask by itself
#else
#define COMPILED_ONCE
#endif

// Before a loop whose stores touch nothing that it loads.
#if defined(__clang__)
#define NO_OVERLAP _Pragma("clang loop vectorize(assume_safety)")
#elif defined(__GNUC__)
#define NO_OVERLAP _Pragma("GCC ivdep")
#else
#define NO_OVERLAP
#endif

struct Plain {};
struct Avx2 {};
struct Neon {};

// Tests turn this off to reach the loops that other processors run.
inline std::atomic<bool> vectors_allowed{true};

#ifdef HAS_AVX2_PATH
inline bool uses_avx2() { return vectors_allowed && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }

// `flatten` inlines all that the work calls, and so compiles a second copy of it for AVX2.
// In clang it goes only one call deep, and the inlining threshold in CMakeLists.txt does the rest.
template <class Work> AVX2 __attribute__((flatten)) void run_avx2(const Work& work) { work(Avx2{}); }

AVX2 inline __m256i load(const void* from) { return _mm256_loadu_si256(static_cast<const __m256i*>(from)); }
AVX2 inline void store(void* to, __m256i lanes) { _mm256_storeu_si256(static_cast<__m256i*>(to), lanes); }
#else
inline bool uses_avx2() { return false; }
#endif

// NEON is aarch64's baseline, so the compiler uses it in the plain loops too.
#ifdef HAS_NEON_PATH
inline bool uses_neon() { return vectors_allowed; }
#else
inline bool uses_neon() { return false; }
#endif

// Calls work(Avx2{}), work(Neon{}) or work(Plain{}). Hand-vectorised steps overload on that tag.
template <class Work> void run_vectorised(const Work& work) {
#ifdef HAS_AVX2_PATH
    if (uses_avx2()) return run_avx2(work);
#elif defined(HAS_NEON_PATH)
    if (uses_neon()) return work(Neon{});
#endif
    work(Plain{});
}
