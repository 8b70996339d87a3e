"""The payoff and the deficit, against their formulas."""

import numpy as np
from support.pages import strokes


def test_game_features(run):
    page = strokes((25, 45))
    page[:6, :9] = 180
    windows = (
        np.lib.stride_tricks.sliding_window_view(np.pad(page, 1, "edge"), (3, 3)).reshape(25, 45, 9) * 1.0
    )
    others = np.delete(windows, 4, axis=2)
    stake = np.where(np.ptp(windows, axis=2) > 12, others.std(2) / others.mean(2), others.mean(2) / 240)
    [payoff], [deficit] = run(
        lambda ops, p: ops.game_features(p, 12, ops.per_page(p, 240, ops.xp.int32)), [page]
    )
    np.testing.assert_allclose(
        payoff, 64 + 128 * np.where(page >= others.mean(2), stake / 2, -stake / 4), atol=0.501
    )
    np.testing.assert_array_equal(deficit, windows.max(2) - page)
