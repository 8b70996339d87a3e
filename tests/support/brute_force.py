"""The formulas, written out window by window in float64."""

import numpy as np


def over_windows(page, window, statistic):
    radius, values = window // 2, page.astype(np.float64)
    return np.array(
        [
            [
                statistic(values[max(y - radius, 0) : y + radius + 1, max(x - radius, 0) : x + radius + 1])
                for x in range(page.shape[1])
            ]
            for y in range(page.shape[0])
        ]
    )


def blur(page, sigma, radius):
    def weights(length):
        distance = np.subtract.outer(np.arange(length), np.arange(length))
        matrix = np.exp(-0.5 * (distance / sigma) ** 2) * (abs(distance) <= radius)
        return matrix / matrix.sum(axis=1, keepdims=True)

    return weights(page.shape[0]) @ page @ weights(page.shape[1]).T


def threshold(page, method, window):
    """The threshold on the 0..255 scale, with the method's documented defaults."""
    grey = page / (np.iinfo(page.dtype).max / 255)
    m, s, low, high = (over_windows(grey, window, f) for f in (np.mean, np.std, np.min, np.max))
    if method == "wolf" and s.max() < 1e-9:
        return np.full(page.shape, 127.5)
    formulas = {
        "niblack": lambda: m - 0.2 * s,
        "sauvola": lambda: m * (1 + 0.2 * (s / 128 - 1)),
        "wolf": lambda: 0.5 * m + 0.5 * grey.min() + 0.5 * s / s.max() * (m - grey.min()),
        "nick": lambda: (
            m - 0.2 * over_windows(grey, window, lambda p: np.sqrt(((p**2).sum() - p.mean() ** 2) / p.size))
        ),
        "phansalkar": lambda: m * (1 + 3 * np.exp(-10 * m / 255) + 0.25 * (s / 255 / 0.5 - 1)),
        "bradley": lambda: m * 0.85,
        "white": lambda: m / 1.25,
        "mean": lambda: m - 25,
        "midrange": lambda: (low + high) / 2 - 15,
        "bernsen": lambda: np.where(high - low < 25 - 1e-9, 127.5, (low + high) / 2),
        "gaussian": lambda: blur(grey, 0.3 * ((window - 1) * 0.5 - 1) + 0.8, window // 2) - 20,
    }
    return formulas[method]()
