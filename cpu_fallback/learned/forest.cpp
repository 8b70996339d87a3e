// Forest inference on groups of pixels, with no branch that depends on a pixel.
#include "learned/forest.h"

#include "common/bands.h"

namespace {

constexpr i32 GROUP = 192, TREES_AT_ONCE = 4;

// `group` has one row per feature.
void find_leaves(const u8* group, const Split* splits, i32 leaf_count, u8* reached, Plain) {
    for (i32 i = 0; i < GROUP; ++i) reached[i] = u8(leaf_reached(splits, leaf_count, [&](i32 k) { return group[k * GROUP + i] ^ 128; }));
}

#ifdef HAS_AVX2_PATH
// Each pixel holds the leftmost leaf that it can still reach. In preorder, it is at a split just when that is
// the split's first leaf; so trying every split on every pixel walks the tree.
AVX2 void find_leaves(const u8* group, const Split* splits, i32 leaf_count, u8* reached, Avx2) {
    __m256i leftmost[GROUP / 32] = {};
    for (const Split* split = splits; split < splits + leaf_count - 1; ++split) {
        const __m256i threshold = _mm256_set1_epi8(char(split->threshold ^ 128));
        const __m256i first = _mm256_set1_epi8(char(split->first)), middle = _mm256_set1_epi8(char(split->middle));
        const u8* values = group + split->feature * GROUP;
        for (i32 k = 0; k < GROUP / 32; ++k) {
            const __m256i is_over = _mm256_cmpgt_epi8(load(values + 32 * k), threshold);
            leftmost[k] = _mm256_max_epu8(leftmost[k], is_over & middle & _mm256_cmpeq_epi8(leftmost[k], first));
        }
    }
    for (i32 k = 0; k < GROUP / 32; ++k) store(reached + 32 * k, leftmost[k]);
}
#elif defined(HAS_NEON_PATH)
// As for AVX2.
void find_leaves(const u8* group, const Split* splits, i32 leaf_count, u8* reached, Neon) {
    uint8x16_t leftmost[GROUP / 16] = {};
    for (const Split* split = splits; split < splits + leaf_count - 1; ++split) {
        const int8x16_t threshold = vreinterpretq_s8_u8(vdupq_n_u8(split->threshold ^ 128));
        const uint8x16_t first = vdupq_n_u8(split->first), middle = vdupq_n_u8(split->middle);
        const u8* values = group + split->feature * GROUP;
        for (i32 k = 0; k < GROUP / 16; ++k) {
            const uint8x16_t is_over = vcgtq_s8(vreinterpretq_s8_u8(vld1q_u8(values + 16 * k)), threshold);
            leftmost[k] = vbslq_u8(is_over & vceqq_u8(leftmost[k], first), middle, leftmost[k]);
        }
    }
    for (i32 k = 0; k < GROUP / 16; ++k) vst1q_u8(reached + 16 * k, leftmost[k]);
}
#endif

template <class Isa>
void sum_trees(const u8* group, const Split* splits, const i32* leaf_counts, i32 trees, const i32* leaves, i32* sums, Isa isa) {
    static constexpr i32 no_tree[256] = {};
    u8 reached[TREES_AT_ONCE][GROUP] = {};
    const i32* values[TREES_AT_ONCE];
    std::fill_n(sums, GROUP, 0);
    for (i32 tree = 0; tree < trees;) {
        for (i32 k = 0; k < TREES_AT_ONCE; ++k, ++tree) {
            values[k] = tree < trees ? leaves : no_tree;
            if (tree >= trees) continue;
            find_leaves(group, splits, leaf_counts[tree], reached[k], isa);
            splits += leaf_counts[tree] - 1, leaves += leaf_counts[tree];
        }
        for (i32 i = 0; i < GROUP; ++i)
            sums[i] += values[0][reached[0][i]] + values[1][reached[1][i]] + values[2][reached[2][i]] + values[3][reached[3][i]];
    }
}

// `pages` describes the pixels as one page. `labels` starts at 0.
void forest(const Pages& pages, In<u8> features, In<u8> splits, In<i32> leaf_counts, In<i32> leaves, i32 sure, In<u8> wanted,
            Out<u8> labels) {
    constexpr i64 RUN = 1 << 15;  // short, because the wanted pixels are spread unevenly
    const i64 pixels = pages.pixels();
    const i32 feature_count = i32(features.shape(0));
    run_tasks((pixels + RUN - 1) / RUN, pages.threads, [&](size_t run) {
        const i64 start = i64(run) * RUN;
        const Buffer<u16> chosen(RUN + GROUP);
        i32 count = 0;
        for (i32 i = 0; i < least(RUN, pixels - start); ++i) chosen[count] = u16(i), count += wanted.data()[start + i] != 0;

        const Buffer<u8> group(size_t(feature_count) * GROUP);
        run_vectorised([&](auto isa) {
            for (i32 first = 0; first < count; first += GROUP) {
                const u16* places = &chosen[first];
                for (i32 k = 0; k < feature_count; ++k) {
                    const u8* plane = features.data() + k * pixels + start;
                    u8* row = &group[k * GROUP];
#pragma GCC unroll 8
                    for (i32 i = 0; i < GROUP; ++i) row[i] = plane[places[i]] ^ 128;  // vectors compare signed bytes
                }
                i32 sums[GROUP];
                sum_trees(group.data(), reinterpret_cast<const Split*>(splits.data()), leaf_counts.data(), i32(leaf_counts.shape(0)), leaves.data(), sums, isa);
                for (i32 i = 0; i < least(GROUP, count - first); ++i) labels.data()[start + places[i]] = (sums[i] > 0) + (sums[i] > sure);
            }
        });
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) { export_loop(module, "forest", forest); });
