"""The methods of docs/methods.md with their defaults, written out in float64. True is ink."""

import itertools

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu

from support.brute_force import blur, over_windows


def around(y, x, window):
    radius = window // 2
    return np.s_[max(y - radius, 0) : y + radius + 1, max(x - radius, 0) : x + radius + 1]


def moments(page, window):
    return over_windows(page, window, np.mean), over_windows(page, window, np.std)


def sauvola(page, window, k=0.2):
    m, s = moments(page, window)
    return page <= m * (1 + k * (s / 128 - 1))


def wan(page, window):
    m, s = moments(page, window)
    return page <= (m + over_windows(page, window, np.max)) / 2 * (1 + 0.2 * (s / 128 - 1))


def singh(page, window):
    m = over_windows(page, window, np.mean)
    deviation = (page - m) / 255
    return page <= m * (1 + 0.2 * (deviation / (1 - deviation) - 1))


def wellner(page, window):
    def run(y, total):
        sums = np.zeros(page.shape[1])
        for x in range(page.shape[1])[:: -1 if y % 2 else 1]:
            sums[x] = total = total - total // window + int(page[y, x])
        return sums, total

    start = 127 * window
    sums = [run(y, run(y - 1, start)[1] if y else start)[0] for y in range(len(page))]
    return page <= 0.85 * np.add(sums, [np.full(page.shape[1], start), *sums[:-1]]) / (2 * window)


def high_contrast(page):
    low, high = over_windows(page, 3, np.min), over_windows(page, 3, np.max)
    contrast = (255 * (high - low) / (high + low + 1e-4)).astype(np.uint8)
    return contrast > threshold_otsu(contrast)


def su(page, window):
    def level(greys):
        edges = greys[~np.isnan(greys)]
        return edges.mean() + edges.std() / 2 if edges.size >= window else -1

    return page <= over_windows(np.where(high_contrast(page), page, np.nan), window, level)


def isauvola(page, window):
    labels, _ = ndimage.label(sauvola(page, window), np.ones((3, 3)))
    return (labels > 0) & np.isin(labels, labels[high_contrast(page)])


def paper_under(page, ink, window):
    def mean(greys):
        paper = greys[~np.isnan(greys)]
        return paper.sum() // paper.size if paper.size else 0

    return np.where(ink, over_windows(np.where(ink, np.nan, page), window, mean), page)


def gatos(page, window, background):
    m, s = moments(page, 3)
    noise = np.mean(s**2)
    smooth = np.floor(m + (1 - noise / np.maximum(s**2, noise)) * (page - m))
    ink = sauvola(smooth, window)
    surface = paper_under(smooth, ink, background)
    delta, b = (surface - smooth).sum() / ink.sum(), surface[~ink].mean()
    return surface - smooth > 0.6 * delta * (0.2 / (1 + np.exp(6 - 8 * surface / b)) + 0.8)


def xdog(page):
    return 36 * blur(page, 1, 4) - 35 * blur(page, 1.8, 7) <= 37


def on_grid(page, step, window, statistic):
    """The statistic of windows `step` apart, and a function that interpolates such values."""
    ys, xs = (sorted({*range(0, length, step), length - 1}) for length in page.shape)

    def interpolate(values):
        rows = np.array([np.interp(range(page.shape[1]), xs, row) for row in values])
        return np.array([np.interp(range(page.shape[0]), ys, column) for column in rows.T]).T

    return np.array([[statistic(page[around(y, x, window)]) for x in xs] for y in ys]), interpolate


def feng(page, window):
    (m, interpolate), (s, _), (low, _) = (
        on_grid(page, window - 1, window, f) for f in (np.mean, np.std, np.min)
    )
    u = s / np.maximum(over_windows(s, 3, np.max), 10)
    return page <= interpolate(np.round(0.88 * m + 0.25 * u**3 * (m - low) + 0.04 * u**2 * low)) + 0.5


def adotsu(page, window):
    paper = paper_under(page, over_windows(sauvola(page, window, 0.1), 9, np.max) > 0, window)
    levels, interpolate = on_grid(page, window // 2, window, threshold_otsu)
    s, of_paper = (on_grid(values, window // 2, window, np.std)[0] for values in (page, paper))
    return page <= interpolate(np.where(s > 1.6 * of_paper, levels, 0))


def bataineh(page):
    mean, deviation, top = page.mean(), page.std(), int(page.max())
    confusion = mean - mean**2 * deviation / ((mean + deviation) * (top / 2 + deviation))
    black = page <= confusion - deviation / 2
    red = ~black & (page < confusion + deviation / 2)
    parts = (20, 30) if black.sum() > red.sum() or sum(page.shape) < 400 else (30, 40)
    if black.sum() >= 2.5 * red.sum() or deviation < 0.1 * top:
        parts = (4, 6)

    def spans(length, count):
        side = length // count
        return itertools.pairwise([*range(0, length - side // 2, side), length])

    def halves(a, b):
        return [slice(*half) for half in ((a, (a + b) // 2), ((a + b) // 2, b)) if half[0] < half[1]]

    m, s = np.zeros((2, *page.shape))
    for rows, columns in itertools.product(*map(spans, page.shape, parts)):
        whole = slice(*rows), slice(*columns)
        is_split = red[whole].sum() > black[whole].sum()
        for tile in itertools.product(halves(*rows), halves(*columns)) if is_split else [whole]:
            m[tile], s[tile] = page[tile].mean(), page[tile].std()
    with np.errstate(divide="ignore"):  # a flat tile is paper
        return page <= m - (m * m - s) / ((mean + s) * ((s - s.min()) / np.ptp(s) + s))
