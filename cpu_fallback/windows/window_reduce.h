// A window reduction in three steps per pixel, whatever the window; kernels/windows/window_reduce.cuh explains it,
// and cuts the same segments, so that float sums agree. Columns are reduced a row of lanes at a time;
// rows are gathered into strips and transposed, so that they too fill vectors.
#pragma once
#include "common/bands.h"
#include "windows/transpose.h"

// One of a reducer's two values.
template <class Reducer, bool First> struct Half {
    using Value = typename Reducer::Value;
    Reducer reducer;
    Value identity() const { return First ? reducer.first_identity() : reducer.second_identity(); }
    template <class Pixel> Value of(Pixel pixel) const { return First ? reducer.first_of(pixel) : reducer.second_of(pixel); }
    Value join(Value a, Value b) const { return First ? reducer.join_first(a, b) : reducer.join_second(a, b); }
};

template <class Step, class Pixel> class WindowReduction {
  public:
    using Value = typename Step::Value;
    static constexpr i32 STRIP_ROWS = 32 / sizeof(Value);

    COMPILED_ONCE WindowReduction(Step step, const Band& band, const Pixel* grey, i32 window)
        : step(step), band(band), grey(grey), down(least(window / 2, band.height - 1)),
          across(least(window / 2, band.width - 1)), stride((band.width + 63) / 64 * 64 + 32),
          tails(size_t(least(2 * down + 1, band.height) + 1) * stride), head(stride), strip(size_t(STRIP_ROWS) * stride),
          turned(strip.size()), reduced(strip.size()), next(band.top - band.top % (2 * down + 1)) {}

    // Computes rows top .. top + count, which follow the last strip; at most STRIP_ROWS.
    COMPILED_ONCE void advance(i32 top, i32 count) {
        run_vectorised([&](auto) {
            for (; next < top + count; ++next) reduce_down(next, next < top ? nullptr : &strip[size_t(next - top) * stride]);
            transpose(strip.data(), STRIP_ROWS, stride, turned.data());
            reduce_across(turned.data(), reduced.data());
            transpose(reduced.data(), stride, STRIP_ROWS, strip.data());
        });
    }
    const Value* row(i32 in_strip) const { return &strip[size_t(in_strip) * stride]; }

  private:
    // out = so_far joined with the page's row y, if there is one. The two may be the same.
    void take_row(const Value* so_far, i32 y, Value* out) const {
        const i32 width = band.width;
        const Step local = step;
        if (u32(y) >= u32(band.height)) return void(std::memmove(out, so_far, width * sizeof(Value)));
        const Pixel* in = grey + band.row(y);
        NO_OVERLAP
        for (i32 x = 0; x < width; ++x) out[x] = local.join(so_far[x], local.of(in[x]));
    }

    void reduce_down(i32 y, Value* __restrict out) {
        const i32 span = 2 * down + 1, place = y % span, kept = least(span, band.bottom - (y - place));
        const auto tail = [&](i32 j) { return &tails[size_t(least(j, kept)) * stride]; };
        if (place == 0) {
            std::fill_n(tail(span), stride, step.identity());
            for (i32 j = span - 1; j >= 0; --j) take_row(tail(j + 1), y + j - down, tail(j));
            std::fill(head.begin(), head.end(), step.identity());
        } else {
            take_row(head.data(), y + down, head.data());
        }
        if (!out) return;
        const Value *a = tail(place), *b = head.data();
        const Step local = step;
        NO_OVERLAP
        for (i32 x = 0, width = band.width; x < width; ++x) out[x] = local.join(a[x], b[x]);
    }

    struct Lanes {
        Value values[STRIP_ROWS];
    };

    void reduce_across(const Value* turned_in, Value* turned_out) const {
        const i32 width = band.width, radius = across, span = 2 * radius + 1;
        const Lanes* in = reinterpret_cast<const Lanes*>(turned_in);
        Lanes* out = reinterpret_cast<Lanes*>(turned_out);
        const auto join = [local = step](const Lanes& a, const Lanes& b, Lanes& joined) {
            NO_OVERLAP
#pragma GCC unroll 1
            for (i32 lane = 0; lane < STRIP_ROWS; ++lane) joined.values[lane] = local.join(a.values[lane], b.values[lane]);
        };
        Lanes identity;
        std::fill_n(identity.values, STRIP_ROWS, step.identity());
        for (i32 first = 0; first < width; first += span) {
            Lanes tail = identity, head = identity;
            for (i32 x = first + span - 1; x >= first; --x) {
                if (u32(x - radius) < u32(width)) join(tail, in[x - radius], tail);
                if (x < width) join(tail, identity, out[x]);
            }
            for (i32 x = first + 1; x < least(first + span, width); ++x) {
                if (x + radius < width) join(head, in[x + radius], head);
                join(out[x], head, out[x]);
            }
        }
    }

    const Step step;
    const Band band;
    const Pixel* const grey;
    const i32 down, across, stride;
    Buffer<Value> tails, head, strip, turned, reduced;
    i32 next;
};

// Calls sink(offset of the row, width, first values, second values) for each row of the band.
template <class Reducer, class Pixel, class Sink>
void reduce_windows(const Band& band, const Pixel* grey, i32 window, Reducer reducer, const Sink& sink) {
    WindowReduction<Half<Reducer, true>, Pixel> first({reducer}, band, grey, window);
    WindowReduction<Half<Reducer, false>, Pixel> second({reducer}, band, grey, window);
    for (i32 top = band.top; top < band.bottom; top += first.STRIP_ROWS) {
        const i32 count = least(first.STRIP_ROWS, band.bottom - top);
        first.advance(top, count);
        second.advance(top, count);
        for (i32 row = 0; row < count; ++row) sink(band.row(top + row), band.width, first.row(row), second.row(row));
    }
}
