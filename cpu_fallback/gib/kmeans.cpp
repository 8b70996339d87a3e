// The steps of K-means that visit every pixel.
#include "gib/kmeans.h"

#include "common/bands.h"

namespace {

// `keys` starts at its largest.
void kmeans_nearest_rank(const Pages& pages, In<u8> a, In<u8> b, In<u8> c, In<i64> ranks, In<i64> targets, Out<i64> keys) {
    std::mutex merging;
    pages.for_bands([&](const Band& band, auto) {
        const i64 *own = ranks.data() + i64(band.page) * 768, target = targets.data()[band.page];
        i64 best = INT64_MAX;
        for (i64 i = band.row(band.top), end = band.row(band.bottom); i < end; ++i)
            best = least(best, rank_key(own, target, a.data()[i], b.data()[i], c.data()[i]));
        const std::lock_guard<std::mutex> lock(merging);
        keys.data()[band.page] = least(keys.data()[band.page], best);
    });
}

// Short enough to stay in the cache, and for 16-bit sums.
constexpr i32 RUN = 256;

void assign_run(const Boundaries own, const u8* a, const u8* b, const u8* c, i32 count, u8* labels, i64* totals) {
    NO_OVERLAP
    for (i32 i = 0; i < count; ++i) labels[i] = own.nearest(a[i], b[i], c[i]);
    for (u8 cluster = 0; cluster < 3; ++cluster) {
        u16 members = 0, sum_a = 0, sum_b = 0, sum_c = 0;
        for (i32 i = 0; i < count; ++i) {
            const u8 member = -u8(labels[i] == cluster);
            members += member & 1, sum_a += member & a[i], sum_b += member & b[i], sum_c += member & c[i];
        }
        i64* row = totals + 4 * cluster;
        row[0] += members, row[1] += sum_a, row[2] += sum_b, row[3] += sum_c;
    }
}

// `totals` starts at 0.
void kmeans_assign(const Pages& pages, In<u8> a, In<u8> b, In<u8> c, In<float> boundaries, In<u8> skipped,
                     Out<i64> totals, Out<u8> labels) {
    std::mutex merging;
    pages.for_bands([&](const Band& band, auto) {
        if (skipped.data()[band.page]) return;
        const Boundaries own = reinterpret_cast<const Boundaries*>(boundaries.data())[band.page];
        i64 sums[12] = {};
        for (i64 i = band.row(band.top), end = band.row(band.bottom); i < end; i += RUN)
            assign_run(own, a.data() + i, b.data() + i, c.data() + i, i32(least<i64>(RUN, end - i)), labels.data() + i, sums);
        const std::lock_guard<std::mutex> lock(merging);
        for (i32 k = 0; k < 12; ++k) totals.data()[i64(band.page) * 12 + k] += sums[k];
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    export_loop(module, "kmeans_nearest_rank", kmeans_nearest_rank);
    export_loop(module, "kmeans_assign", kmeans_assign);
});
