// Window moments of 8-bit pages, 32 pixels at a time, with only the column sums in memory.
// A scan across a vector is slow, so lane i takes pixels 4i .. 4i+3: plane k holds the pixels at 4i + k.
// Four pixels then share one scan, and bytes part and rejoin without crossing a lane.
#pragma once
#include "common/bands.h"
#include "windows/moments.h"

#ifdef HAS_AVX2_PATH

struct EightLanes {
    typedef float Float __attribute__((vector_size(32)));
    typedef u32 Sum __attribute__((vector_size(32)));
    typedef i32 Mask __attribute__((vector_size(32)));
    static AVX2 Float signed_float(Sum value) { return _mm256_cvtepi32_ps(__m256i(value)); }
    static AVX2 Sum truncated(Float value) { return Sum(_mm256_cvttps_epi32(value)); }
    static AVX2 Float magnitude(Float value) { return Float(Sum(value) & 0x7fffffff); }
    static AVX2 Float at_most(Float value, float limit) { return _mm256_min_ps(value, _mm256_set1_ps(limit)); }
    static AVX2 Sum plane(__m256i bytes, int k) {
        const Sum picks = Sum{0, 4, 8, 12, 0, 4, 8, 12} + (0x80808000u + k);
        return Sum(_mm256_shuffle_epi8(bytes, __m256i(picks)));
    }
};

// The windows of 32 pixels. Their sums are of grey - 128, so that even the squares' fit 31 bits.
struct PlanarWindows {
    const EightLanes::Sum *sums, *squares, *area;
    const EightLanes::Float* per_pixel;

    AVX2 MomentsOf<EightLanes> exact(i32 k) const {
        return moments_of<EightLanes>(sums[k] + (area[k] << 7), squares[k] + (sums[k] << 8) + (area[k] << 14), area[k], per_pixel[k]);
    }

    // Half the work, for a first look. The mean is less 128.
    AVX2 MomentsOf<EightLanes> rough(i32 k) const {
        const auto mean = EightLanes::signed_float(sums[k]) * per_pixel[k];
        return {mean, _mm256_fnmadd_ps(mean, mean, EightLanes::signed_float(squares[k]) * per_pixel[k]), per_pixel[k]};
    }
};

// A generous bound on the error of a dozen float32 steps, as a share of their largest term.
inline constexpr float ROUNDING = 2e-6f;

inline constexpr i32 STRETCH = 16;  // blocks

template <bool Squares> class PlanarWindowSums {
    using Sum = EightLanes::Sum;
    using Float = EightLanes::Float;

  public:
    COMPILED_ONCE AVX2 PlanarWindowSums(const Band& band, const u8* grey, i32 window)
        : band(band), grey(grey), down(least(window / 2, band.height - 1)), across(least(window / 2, band.width - 1)),
          blocks((band.width + 31) / 32), margin((across / 32 + 1) * 8), stride(8 * blocks + 2 * margin),
          columns(8 * size_t(stride)), areas(32 * size_t(blocks)), per_pixel(areas.size()), spans(areas.size()),
          per_column(areas.size()), outside(areas.size()) {
        std::fill(outside.begin(), outside.end(), 128);
        for (i32 x = 0; x < band.width; ++x) {  // past the width these stay 0, and so does the variance
            const i32 at = x / 32 * 32 + x % 4 * 8 + x % 32 / 4;
            spans[at] = clipped_span(x, across, band.width);
            per_column[at] = 1.0f / float(spans[at]);
        }
        for (i32 y = greatest(band.top - down - 1, 0); y < least(band.top + down, band.height); ++y) exchange_rows(y, -1);
    }

    // The 32 pixels from x on, with zeros past the row's end.
    AVX2 __m256i block_at(const u8* row, i32 x) const {
        if (x + 32 <= band.width) return load(row + x);
        u8 last[32] = {};
        std::memcpy(last, row + x, band.width - x);
        return load(last);
    }

    // Calls each sink(x, PlanarWindows) along row y; they take turns, a stretch at a time. Rows are asked for in order.
    template <class... Sinks> AVX2 void sweep_row(i32 y, const Sinks&... sinks) {
        exchange_rows(y + down, y - down - 1);
        fit_areas(clipped_span(y, down, band.height));
        i64 entering[4], leaving[4];
        for (i32 k = 0; k < 4; ++k) entering[k] = place(k + across), leaving[k] = place(k - across - 1);
        const u32 *firsts = columns.data(), *seconds = firsts + 4 * i64(stride);
        Sum first_total = before_the_page(firsts), second_total = before_the_page(seconds);
        const Sum* const area = reinterpret_cast<const Sum*>(areas.data());
        const Float* const reciprocal = reinterpret_cast<const Float*>(per_pixel.data());
        const i32 first_whole = (across + 31) / 32, last_whole = (band.width - across) / 32;

        // Short loops one after another. As one, their steps would wait on each other for most of the time.
        Sum sums[4 * STRETCH], squares[4 * STRETCH];
        if constexpr (!Squares) std::fill_n(squares, 4 * STRETCH, Sum{});
        for (i32 first = 0; first < blocks; first += STRETCH) {
            const i32 count = least(STRETCH, blocks - first);
            scan(firsts + 8 * first, entering, leaving, count, first_total, sums);
            if constexpr (Squares) scan(seconds + 8 * first, entering, leaving, count, second_total, squares);
            const auto feed = [&](const auto& sink) AVX2 {
                for (i32 i = 0, block = first; i < count; ++i, ++block) {
                    // Whole windows have one area. Reading it from one place keeps the column sums in the cache.
                    const i64 at = 4 * i64(block >= first_whole && block < last_whole ? first_whole : block);
                    sink(32 * block, PlanarWindows{sums + 4 * i, squares + 4 * i, area + at, reciprocal + at});
                }
            };
            (feed(sinks), ...);
        }
    }

  private:
    i64 place(i32 x) const { return i64(x & 3) * stride + margin + (x >> 2); }

    COMPILED_ONCE static AVX2 void scan(const u32* values, const i64* entering, const i64* leaving, i32 count, Sum& carried, Sum* __restrict out) {
        Sum total = carried;
        for (const u32* end = values + 8 * count; values < end; values += 8, out += 4) {
            Sum own = {}, sums[4];
            for (i32 k = 0; k < 4; ++k) sums[k] = own += Sum(load(values + entering[k])) - Sum(load(values + leaving[k]));
            Sum scanned = own + Sum(_mm256_slli_si256(__m256i(own), 4));
            scanned += Sum(_mm256_slli_si256(__m256i(scanned), 8));
            const __m256i ends = _mm256_shuffle_epi32(__m256i(scanned), 0xff), swapped = _mm256_permute2x128_si256(ends, ends, 1);
            out[3] = scanned = total + (scanned + Sum(_mm256_blend_epi32(swapped, _mm256_setzero_si256(), 0x0f)));
            for (i32 k = 0; k < 3; ++k) out[k] = sums[k] + (scanned - own);
            total += Sum(ends) + Sum(swapped);
        }
        carried = total;
    }

    AVX2 Sum before_the_page(const u32* values) const {
        Sum whole_blocks = {};
        for (i32 x = 0; x + 32 <= across; x += 32)
            for (i32 k = 0; k < 4; ++k) whole_blocks += Sum(load(values + place(x + k)));
        u32 total = 0;
        for (i32 x = across / 32 * 32; x < across; ++x) total += values[place(x)];
        for (i32 lane = 0; lane < 8; ++lane) total += whole_blocks[lane];
        return Sum{} + total;
    }

    COMPILED_ONCE AVX2 void fit_areas(i32 rows) {
        if (rows == std::exchange(rows_in_areas, rows)) return;
        NO_OVERLAP
        for (i32 i = 0, count = 32 * blocks; i < count; ++i) {
            areas[i] = rows * spans[i];
            per_pixel[i] = (1.0f / float(rows)) * per_column[i];
        }
    }

    COMPILED_ONCE AVX2 void exchange_rows(i32 entering, i32 leaving) {
        const auto pixels = [&](i32 y) { return u32(y) < u32(band.height) ? grey + band.row(y) : outside.data(); };
        const u8 *in_row = pixels(entering), *out_row = pixels(leaving);
        const i64 plane = stride;
        u32* sums = &columns[margin];
        for (i32 x = 0, width = band.width; x < width; x += 32, sums += 8) {
            const __m256i in_block = block_at(in_row, x), out_block = block_at(out_row, x);
            for (i32 k = 0; k < 4; ++k) {
                const Sum in = EightLanes::plane(in_block, k), out = EightLanes::plane(out_block, k);
                *reinterpret_cast<Sum*>(sums + k * plane) += in - out;
                if constexpr (Squares)  // a difference of squares is one 16-bit product
                    *reinterpret_cast<Sum*>(sums + (4 + k) * plane) += Sum(_mm256_madd_epi16(__m256i(in - out), _mm256_sub_epi16(__m256i(in + out), _mm256_set1_epi32(256))));
            }
        }
    }

    const Band band;
    const u8* const grey;
    const i32 down, across, blocks, margin, stride;
    Buffer<u32> columns, areas;  // four planes of sums, then four of squares
    Buffer<float> per_pixel;
    Buffer<u32> spans;
    Buffer<float> per_column;
    const Buffer<u8> outside;
    i32 rows_in_areas = 0;
};

#endif
