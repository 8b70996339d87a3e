// Four raster passes, one from each corner. A task takes the two that share a vertical direction: their chains
// of dependent pixels run opposite ways along a row, and the processor overlaps them.
#include "gib/inpaint.h"

#include "common/bands.h"

namespace {

// mean_of_votes as a vote, with a multiplication for its division. It is exact for sums under 2^19.
inline u32 vote_of_mean(u32 votes) {
    static constexpr u64 reciprocal[5] = {0, 1 << 21, 1 << 20, (1 << 21) / 3 + 1, 1 << 19};
    const u32 count = votes >> 20;
    return u32(((votes & 0xfffff) + count / 2) * reciprocal[count] >> 21) + (u32(count != 0) << 20);
}

void sweep(const Band page, const u8* grey, const u8* mask, bool upward, u8* background) {
    const i32 width = page.width;
    Buffer<u32> storage(4 * size_t(width + 2));
    u32 *here = &storage[1], *next = here + width + 2, *forward = next + width + 2, *backward = forward + width + 2;
    const auto row = [&](i32 step) { return page.row(upward ? page.height - 1 - step : step); };
    const auto read = [&](i32 step, u32* votes) {
        if (step == page.height) return void(std::fill_n(votes, width, 0));
        const u8 *greys = grey + row(step), *masks = mask + row(step);
        for (i32 x = 0; x < width; ++x) votes[x] = vote(known_value(greys[x], masks[x]));
    };

    read(0, here);
    for (i32 step = 0; step < page.height; ++step, std::swap(here, next)) {
        read(step + 1, next);
        u32 from_left = 0, from_right = 0;
        for (i32 x = 0, z = width - 1; x < width; ++x, --z) {
            // Masks, not branches: the mask of bare paper is noise.
            forward[x] = from_left = here[x] | (vote_of_mean(forward[x] + next[x] + here[x + 1] + from_left) & -u32(!here[x]));
            backward[z] = from_right = here[z] | (vote_of_mean(backward[z] + next[z] + here[z - 1] + from_right) & -u32(!here[z]));
        }
        u8* out = background + (row(step) - page.offset);
        NO_OVERLAP
        for (i32 x = 0; x < width; ++x) {
            const u32 a = forward[x] ? forward[x] & 0xffff : UNKNOWN, b = backward[x] ? backward[x] & 0xffff : UNKNOWN;
            out[x] = background_of(least(a, b), PAPER);
        }
    }
}

void inpaint(const Pages& pages, In<u8> grey, In<u8> mask, Out<u8> background) {
    const Buffer<u8> from_below(pages.pixels());
    run_tasks(2 * size_t(pages.count()), pages.useful_threads(), [&](size_t task) {
        const Band page = pages.whole(i32(task / 2));
        u8* out = (task % 2 ? from_below.data() : background.data()) + page.offset;
        run_vectorised([&](auto) { sweep(page, grey.data(), mask.data(), task % 2, out); });
    });
    pages.for_pages([&](const Band& page) {
        // One unmasked pixel is enough: every other lies after it in some pass.
        const u8 *masks = mask.data() + page.offset, *other = from_below.data() + page.offset;
        u8* out = background.data() + page.offset;
        const i64 count = page.pixels();
        if (std::all_of(masks, masks + count, [](u8 value) { return value == INK; })) std::copy_n(grey.data() + page.offset, count, out);
        else std::transform(out, out + count, other, out, [](u8 a, u8 b) { return least(a, b); });
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) { export_loop(module, "inpaint", inpaint); });
