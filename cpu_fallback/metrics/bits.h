// Rows of binary pages as one bit per pixel, set for ink.
#pragma once
#include <bitset>
#include <cstring>

#include "common/dispatch.h"
#include "common/types.h"

inline i32 count_bits(u64 word) { return i32(std::bitset<64>(word).count()); }
inline i32 lowest_bit(u64 word) { return count_bits(~word & (word - 1)); }

inline u64 ink_bits(const u8* pixels, i32 count, Plain) {
    u64 word = 0;
    for (i32 x = 0; x < count; ++x) word |= u64(pixels[x] == INK) << x;
    return word;
}

#ifdef HAS_AVX2_PATH
AVX2 inline u64 ink_bits(const u8* pixels, i32 count, Avx2) {
    __builtin_prefetch(pixels + 4096);
    u8 last[64];
    if (count < 64) std::memset(last, PAPER, 64), pixels = static_cast<u8*>(std::memcpy(last, pixels, count));
    const u32 low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(pixels), _mm256_setzero_si256()));
    const u32 high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(pixels + 32), _mm256_setzero_si256()));
    return u64(high) << 32 | low;
}
#elif defined(HAS_NEON_PATH)
inline u64 ink_bits(const u8* pixels, i32 count, Neon) {
    if (count < 64) return ink_bits(pixels, count, Plain{});
    const uint8x16_t weights = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    const auto bits = [&](i32 at) { return vandq_u8(vceqzq_u8(vld1q_u8(pixels + at)), weights); };
    const uint8x16_t fours = vpaddq_u8(vpaddq_u8(bits(0), bits(16)), vpaddq_u8(bits(32), bits(48)));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)), 0);
}
#endif

template <class Isa> void pack_row(const u8* pixels, i32 width, u64* words, Isa isa) {
    for (i32 x = 0; x < width; x += 64) words[x / 64] = ink_bits(pixels + x, least(64, width - x), isa);
}
