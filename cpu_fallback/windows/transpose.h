// Transposition in squares of one 16-byte vector per row.
#pragma once
#include <cstring>

#include "common/dispatch.h"
#include "common/types.h"

template <class T> constexpr i32 SQUARE_SIDE = 16 / sizeof(T);

#ifdef HAS_AVX2_PATH
using SquareRow = __m128i;
template <class T> inline void interleave(SquareRow a, SquareRow b, SquareRow* out) {
    out[0] = sizeof(T) == 1 ? _mm_unpacklo_epi8(a, b) : sizeof(T) == 2 ? _mm_unpacklo_epi16(a, b) : _mm_unpacklo_epi32(a, b);
    out[1] = sizeof(T) == 1 ? _mm_unpackhi_epi8(a, b) : sizeof(T) == 2 ? _mm_unpackhi_epi16(a, b) : _mm_unpackhi_epi32(a, b);
}
#elif defined(HAS_NEON_PATH)
using SquareRow = uint8x16_t;
template <class T> inline void interleave(SquareRow a, SquareRow b, SquareRow* out) {
    for (i32 half = 0; half < 2; ++half)
        out[half] = sizeof(T) == 1   ? vzipq_u8(a, b).val[half]
                    : sizeof(T) == 2 ? SquareRow(vzipq_u16(uint16x8_t(a), uint16x8_t(b)).val[half])
                                     : SquareRow(vzipq_u32(uint32x4_t(a), uint32x4_t(b)).val[half]);
}
#endif

template <class T> inline void transpose_square(const T* in, i64 in_stride, T* out, i64 out_stride) {
    constexpr i32 N = SQUARE_SIDE<T>;
#if defined(HAS_AVX2_PATH) || defined(HAS_NEON_PATH)
    // Interleaving the upper half of the rows with the lower, log2(N) times, transposes.
    SquareRow rows[N], mixed[N];
    for (i32 i = 0; i < N; ++i) std::memcpy(&rows[i], in + i * in_stride, 16);
#pragma GCC unroll 4
    for (i32 round = 1; round < N; round *= 2) {
        for (i32 i = 0; i < N / 2; ++i) interleave<T>(rows[i], rows[i + N / 2], &mixed[2 * i]);
        for (i32 i = 0; i < N; ++i) rows[i] = mixed[i];
    }
    for (i32 i = 0; i < N; ++i) std::memcpy(out + i * out_stride, &rows[i], 16);
#else
    for (i32 y = 0; y < N; ++y)
        for (i32 x = 0; x < N; ++x) out[x * out_stride + y] = in[y * in_stride + x];
#endif
}

// `rows` and `columns` are multiples of the square's side.
template <class T> COMPILED_ONCE void transpose(const T* in, i32 rows, i32 columns, T* out) {
    run_vectorised([=](auto) {
        for (i32 x = 0; x < columns; x += SQUARE_SIDE<T>)
            for (i32 y = 0; y < rows; y += SQUARE_SIDE<T>)
                transpose_square(in + i64(y) * columns + x, columns, out + i64(x) * rows + y, rows);
    });
}
