"""Page statistics from histograms, which have one row per page. They stay on the histograms' device."""

from gpubin.backends.batch import Array, device_of, namespace


def darkest(counts: Array) -> Array:
    xp = namespace(counts)
    return xp.argmax(xp.astype(counts > 0, xp.uint8), axis=1)


def brightest(counts: Array) -> Array:
    return counts.shape[1] - 1 - darkest(namespace(counts).flip(counts, axis=1))


def grey_levels(counts: Array) -> Array:
    """Each column's grey, as int64."""
    xp = namespace(counts)
    return xp.arange(counts.shape[1], dtype=xp.int64, device=device_of(counts))


def quantile(counts: Array, share: float) -> Array:
    """The lowest grey at or under which this share of the pixels lie."""
    xp = namespace(counts)
    below = xp.astype(xp.cumulative_sum(counts, axis=1), xp.float64)
    return darkest(xp.astype(below >= share * below[:, -1:], xp.uint8))


def otsu_level(counts: Array) -> Array:
    """The lowest level that maximises the variance between classes; mid-grey on a page of one grey."""
    xp, bins = namespace(counts), counts.shape[1]
    dark = xp.astype(xp.cumulative_sum(counts, axis=1), xp.float64)
    dark_sum = xp.astype(xp.cumulative_sum(counts * grey_levels(counts), axis=1), xp.float64)
    pixels, total = dark[:, -1:], dark_sum[:, -1:]
    pairs = dark * (pixels - dark)
    separation = total * dark - dark_sum * pixels
    between = separation * separation / xp.clip(pairs, min=1.0)
    return xp.where(xp.max(pairs, axis=1) > 0, xp.argmax(between, axis=1), (bins - 1) // 2)


def ink_level(depths: Array) -> Array:
    """How deep a page's ink is, from a histogram of depths: the upper quartile of what passes Otsu's level."""
    is_ink = grey_levels(depths) > otsu_level(depths)[:, None]
    return quantile(namespace(depths).where(is_ink, depths, 0), 0.75)
