// Shared by the CUDA kernels and the CPU loops. NVRTC has no standard headers, so none are used.
#pragma once

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef int i32;
typedef long long i64;

#ifdef __CUDACC__
#define PORTABLE __device__ __forceinline__
#elif defined(__GNUC__)
#define PORTABLE inline __attribute__((always_inline))  // vectors must not cross into baseline code
#else
#define PORTABLE inline
#endif

inline constexpr u8 INK = 0;
inline constexpr u8 PAPER = 255;

template <class Pixel> inline constexpr u32 WHITE = (1u << (8 * sizeof(Pixel))) - 1;

template <class T> PORTABLE T least(T a, T b) { return b < a ? b : a; }
template <class T> PORTABLE T greatest(T a, T b) { return a < b ? b : a; }

// How many of the positions 0 .. length-1 lie within `radius` of `at`.
PORTABLE i32 clipped_span(i32 at, i32 radius, i32 length) {
    return least(at, radius) + least(length - 1 - at, radius) + 1;
}

// The position of 0 .. length-1 that is nearest to `at`.
PORTABLE i32 clamped(i32 at, i32 length) { return least(greatest(at, 0), length - 1); }
