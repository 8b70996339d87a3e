// GiB's payoff and deficit.
#include "gib/neighbourhood_loop.h"
#include "gib/game_features.h"

namespace {

void game_features(const Pages& pages, In<u8> grey, i32 uniform_range, In<i32> brightest, Out<u8> payoffs, Out<u8> deficits) {
    pages.for_bands([&](const Band& band, auto) {
        const float per_brightest = 1.0f / float(greatest(brightest.data()[band.page], 1));
        u8 *payoff = payoffs.data(), *deficit = deficits.data();
        for_neighbourhoods(band, grey.data(), [=](i64 i, const Rows& rows, i32 left, i32 x, i32 right) {
            const Game game = play(rows, left, x, right, uniform_range, per_brightest);
            payoff[i] = game.payoff, deficit[i] = game.deficit;
        });
    });
}

}  // namespace

static const Exports exports([](nb::module_& module) {
    export_loop(module, "game_features", game_features);
});
