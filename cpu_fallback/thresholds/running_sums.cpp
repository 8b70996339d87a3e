// Wellner's threshold. Each step of a sum waits for the last, so four rows run side by side.
#include "thresholds/running_sums.h"

#include "common/bands.h"

namespace {

// Carries sums along four rows, the first of them even. With Keeps, `out` takes every step.
template <bool Keeps>
COMPILED_ONCE void run_rows(const RunningSum rule, const u8* const* rows, i64 width, u64* sums, u32* __restrict out) {
    const u8 *first = rows[0], *second = rows[1], *third = rows[2], *fourth = rows[3];
    u64 a = sums[0], b = sums[1], c = sums[2], d = sums[3];
    for (i64 x = 0, back = width - 1; back >= 0; ++x, --back) {
        a = rule.after(a, first[x]), b = rule.after(b, second[back]);
        c = rule.after(c, third[x]), d = rule.after(d, fourth[back]);
        if constexpr (Keeps)
            out[x] = u32(a), out[width + back] = u32(b), out[2 * width + x] = u32(c), out[3 * width + back] = u32(d);
    }
    sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
}

void threshold_running_mean(const Pages& pages, In<u8> grey, In<i32> lengths, In<float> factors, Out<u8> result) {
    pages.for_bands([&](const Band band, auto) {
        const RunningSum rule(lengths.data()[band.page], factors.data()[band.page]);
        const i64 width = band.width;
        const Buffer<u32> sums(5 * width);  // the row above, and the four
        std::fill_n(sums.data(), width, rule.start);
        u64 carried = rule.start;
        // The band's first row needs the sums of the row above, which start from the row above that.
        for (i32 top = greatest(band.top - 2, 0) & ~1; top < band.bottom; top += 4) {
            const u8* rows[4];
            for (i32 k = 0; k < 4; ++k) rows[k] = grey.data() + band.row(least(top + k, band.height - 1));
            u64 ends[4] = {rule.start, rule.start, rule.start, rule.start};
            run_rows<false>(rule, rows, width, ends, nullptr);
            u64 starts[4] = {std::exchange(carried, ends[3]), ends[0], ends[1], ends[2]};
            run_rows<true>(rule, rows, width, starts, &sums[width]);
            for (i32 y = greatest(top, band.top); y < least(top + 4, band.bottom); ++y) {
                const u32 *above = &sums[(y - top) * width], *own = above + width;
                const u8* in = rows[y - top];
                u8* out = result.data() + band.row(y);
                NO_OVERLAP
                for (i64 x = 0; x < width; ++x) out[x] = rule.decide(in[x], own[x], above[x]);
            }
            std::copy_n(&sums[4 * width], width, sums.data());
        }
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) { export_loop(module, "threshold_running_mean", threshold_running_mean); });
