// Four raster passes, one from each corner. A pixel waits for the two before it, so anti-diagonals are
// independent: of pixels within a 32x32 square, and of squares within the page. A block owns one pass over one
// page; a warp owns a square, which it reads and writes by whole rows and fills in shared memory.
#include "common/tiles.cuh"
#include "gib/inpaint.h"

inline constexpr i32 WARPS = 16, PITCH = WARP + 3;

extern "C" __global__ void __launch_bounds__(WARPS * WARP, 1)
    inpaint_passes(const i64* __restrict__ table, i32 pages, const u8* __restrict__ grey, const u8* __restrict__ mask,
                   u16* passes) {
    __shared__ u16 squares[WARPS][WARP + 2][PITCH];  // with a border of one pixel
    const Tile tile = find_tile(table, pages);
    const i32 lane = threadIdx.x % WARP, down = divide_up(tile.height, WARP), across = divide_up(tile.width, WARP);
    auto& square = squares[threadIdx.x / WARP];
    u16* filled = passes + 3 * tile.offset + tile.index * tile.pixels();  // indexed as the batch is
    const auto at = [&](i32 y, i32 x) {
        return tile.at(tile.index & 1 ? tile.height - 1 - y : y, tile.index & 2 ? tile.width - 1 - x : x);
    };

    for (i32 diagonal = 0; diagonal < down + across - 1; ++diagonal) {
        const i32 last = least(diagonal, down - 1);
        for (i32 band = greatest(diagonal - across + 1, 0) + threadIdx.x / WARP; band <= last; band += WARPS) {
            const i32 top = band * WARP, left = (diagonal - band) * WARP;
            const auto fetch = [&](i32 row, i32 column, bool is_done) {
                const i32 y = top + row, x = left + column;
                square[row + 1][column + 1] =
                    !tile.holds(y, x) ? UNKNOWN : is_done ? filled[at(y, x)] : known_value(grey[at(y, x)], mask[at(y, x)]);
            };
#pragma unroll 4
            for (i32 row = -1; row <= WARP; ++row) fetch(row, lane, row < 0);
            fetch(lane, -1, true);
            fetch(lane, WARP, false);
            __syncwarp();
#pragma unroll 1
            for (i32 step = 0; step < 2 * WARP - 1; ++step) {
                const i32 row = step - lane;
                if (u32(row) < WARP && tile.holds(top + row, left + lane)) {
                    u16* own = &square[row + 1][lane + 1];
                    if (*own == UNKNOWN) *own = mean_of_votes(vote(own[-PITCH]) + vote(own[-1]) + vote(own[1]) + vote(own[PITCH]));
                }
                __syncwarp();
            }
            for (i32 row = 0; row < WARP && tile.holds(top + row, left + lane); ++row)
                filled[at(top + row, left + lane)] = square[row + 1][lane + 1];
            __syncwarp();
        }
        __syncthreads();
    }
}

extern "C" __global__ void darkest_pass(const i64* __restrict__ table, i32 pages, const u8* __restrict__ grey,
                                        const u16* __restrict__ passes, u8* __restrict__ background) {
    const Tile tile = find_tile(table, pages);
    for_own_pixels(tile, [&](i64 i) {
        u32 darkest = UNKNOWN;
        for (i32 pass = 0; pass < 4; ++pass) darkest = least<u32>(darkest, passes[3 * tile.offset + pass * tile.pixels() + i]);
        background[i] = background_of(darkest, grey[i]);
    });
}
