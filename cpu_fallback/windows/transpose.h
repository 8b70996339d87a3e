// Transposition in squares of one 16-byte vector per row.
#pragma once
#include "common/dispatch.h"
#include "common/types.h"

template <class T> constexpr i32 SQUARE_SIDE = 16 / sizeof(T);

template <class T> inline void transpose_square(const T* in, i64 in_stride, T* out, i64 out_stride) {
    constexpr i32 N = SQUARE_SIDE<T>;
#ifdef HAS_AVX2_PATH
    // Interleaving the upper half of the rows with the lower, log2(N) times, transposes.
    __m128i rows[N], mixed[N];
    for (i32 i = 0; i < N; ++i) rows[i] = _mm_loadu_si128(reinterpret_cast<const __m128i*>(in + i * in_stride));
#pragma GCC unroll 4
    for (i32 round = 1; round < N; round *= 2) {
        for (i32 i = 0; i < N / 2; ++i) {
            const __m128i a = rows[i], b = rows[i + N / 2];
            mixed[2 * i] = N == 16 ? _mm_unpacklo_epi8(a, b) : N == 8 ? _mm_unpacklo_epi16(a, b) : _mm_unpacklo_epi32(a, b);
            mixed[2 * i + 1] = N == 16 ? _mm_unpackhi_epi8(a, b) : N == 8 ? _mm_unpackhi_epi16(a, b) : _mm_unpackhi_epi32(a, b);
        }
        for (i32 i = 0; i < N; ++i) rows[i] = mixed[i];
    }
    for (i32 i = 0; i < N; ++i) _mm_storeu_si128(reinterpret_cast<__m128i*>(out + i * out_stride), rows[i]);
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
