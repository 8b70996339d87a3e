// The formulas of kernels/thresholds/formulas.h over windows with a mask, and the sum of a page's window variances.
#include "windows/window_sums.h"

#include "thresholds/formulas.h"

namespace {

// As WindowSums, but over the pixels whose mask is not 0, and so with a count. No mask is all of them.
template <class Sum> class MaskedSums {
  public:
    COMPILED_ONCE MaskedSums(const Band& band, const u8* grey, const u8* mask, i32 window)
        : band(band), grey(grey), mask(mask), down(least(window / 2, band.height - 1)),
          across(least(window / 2, band.width - 1)), stride(band.width + 2 * i64(across) + 1), columns(3 * stride),
          windows(3 * size_t(band.width)), none(band.width), all(band.width) {
        std::fill(all.begin(), all.end(), PAPER);
        for (i32 y = greatest(band.top - down - 1, 0); y < least(band.top + down, band.height); ++y) exchange_rows(y, -1);
    }

    // A row of counts, one of sums and one of squares. Rows are asked for in order, from the band's top.
    COMPILED_ONCE const Sum* row(i32 y) {
        exchange_rows(y + down, y - down - 1);
        const i64 width = band.width, span = 2 * i64(across) + 1;
        const Sum *counts = columns.data(), *sums = counts + stride, *squares = sums + stride;
        Sum* __restrict out = windows.data();
        Sum count = 0, sum = 0, square = 0;
        for (i64 x = 0; x < span; ++x) count += counts[x], sum += sums[x], square += squares[x];
        for (i64 x = 0; x < width; ++x) {
            out[x] = count += counts[x + span] - counts[x];
            out[width + x] = sum += sums[x + span] - sums[x];
            out[2 * width + x] = square += squares[x + span] - squares[x];
        }
        return out;
    }

  private:
    COMPILED_ONCE void exchange_rows(i32 entering, i32 leaving) {
        const auto line = [&](const u8* page, i32 y) -> const u8* {
            return u32(y) >= u32(band.height) ? none.data() : page ? page + band.row(y) : all.data();
        };
        run_vectorised([&](auto) {
            const u8 *in = line(grey, entering), *in_mask = line(mask, entering);
            const u8 *out = line(grey, leaving), *out_mask = line(mask, leaving);
            Sum *counts = &columns[across + 1], *sums = counts + stride, *squares = sums + stride;
            NO_OVERLAP
            for (i32 x = 0, width = band.width; x < width; ++x) {
                const u8 enters = in_mask[x] != 0, leaves = out_mask[x] != 0;
                const u16 added = u8(in[x] & -enters), removed = u8(out[x] & -leaves);
                counts[x] += Sum(i32(enters) - i32(leaves));
                sums[x] += Sum(i32(added) - i32(removed));
                squares[x] += Sum(u16(added * added)) - Sum(u16(removed * removed));
            }
        });
    }

    const Band band;
    const u8 *const grey, *const mask;
    const i32 down, across;
    const i64 stride;
    Buffer<Sum> columns, windows;
    Buffer<u8> none, all;
};

template <int Kind>
void apply_formula(const Pages& pages, const u8* grey, const i32* windows, const u8* partners, const float* coefficients, u8* result) {
    pages.for_bands([&](const Band band, auto) {
        const auto sweep = [&](auto&& sums) {
            const float a = coefficients[2 * band.page], b = coefficients[2 * band.page + 1];
            const i32 width = band.width;
            for (i32 y = band.top; y < band.bottom; ++y) {
                const auto *count = sums.row(y), *sum = count + width, *squares = sum + width;
                const u8 *in = grey + band.row(y), *partner = partners + band.row(y);
                u8* out = result + band.row(y);
                NO_OVERLAP
                for (i32 x = 0; x < width; ++x) out[x] = formula_of<Kind>(in[x], partner[x], count[x], sum[x], squares[x], a, b);
            }
        };
        const u8* mask = is_masked(Kind) ? partners : nullptr;
        const i32 window = windows[band.page];
        if (is_narrow<true, u8>(band, window)) sweep(MaskedSums<u32>(band, grey, mask, window));
        else sweep(MaskedSums<u64>(band, grey, mask, window));
    });
}

void window_formula(const Pages& pages, In<u8> grey, In<i32> windows, In<u8> partners, In<float> coefficients, int kind, Out<u8> result) {
    constexpr decltype(&apply_formula<0>) by_kind[] = {apply_formula<SINGH>, apply_formula<WAN>, apply_formula<WIENER>,
                                                       apply_formula<SU>, apply_formula<BACKGROUND>};
    by_kind[kind](pages, grey.data(), windows.data(), partners.data(), coefficients.data(), result.data());
}

// `totals` starts at 0. They are of whole 256ths, so that the order of the sum does not matter.
void total_variance(const Pages& pages, In<u8> grey, i32 window, Out<i64> totals) {
    std::mutex merging;
    pages.for_bands([&](const Band& band, auto) {
        i64 total = 0;
        sweep_windows<true>(band, grey.data(), window, [&](i64, i32 width, auto row) {
            i64 in_row = 0;
            for (i32 x = 0; x < width; ++x) in_row += i32(row.at(x).variance * 256.0f + 0.5f);
            total += in_row;
        });
        const std::lock_guard<std::mutex> lock(merging);
        totals.data()[band.page] += total;
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    export_loop(module, "window_formula", window_formula);
    export_loop(module, "total_variance", total_variance);
});
