"""The entries of H-DIBCO 2016, step by step in plain SciPy and float64. Each gives a mask of the ink."""

import numpy as np
from scipy import ndimage, spatial
from skimage.filters import threshold_otsu
from skimage.measure import block_reduce

import gpubin


def rounded(values):
    return np.floor(values + 0.5).astype(np.uint8)


def stretch(values, low, high):
    return rounded(np.clip(255 * (values - float(low)) / (float(high) - float(low)), 0, 255))


def full_range(values):
    return stretch(values, values.min(), values.max())


def ratio(page, paper):
    return rounded(np.minimum(255.0 * page / np.maximum(paper, 1), 255))


def closing(page, side):
    inside = np.s_[side:-side]
    return ndimage.grey_closing(np.pad(page, side, "edge"), side)[inside, inside]


def otsu_ink(page):
    return page <= threshold_otsu(page)


def box_mean(values, side):
    """Of the part of the window that is on the page, from exact sums."""
    sums = np.stack([values, np.ones(values.shape)]).astype(float)
    for axis in (1, 2):
        sums = ndimage.correlate1d(sums, np.ones(side), axis, mode="constant")
    return sums[0] / sums[1]


def blur(values, sigma):
    total, weight = (
        ndimage.gaussian_filter(v, sigma, mode="constant") for v in (values + 0.0, values * 0.0 + 1)
    )
    return total / weight


def components(ink, is_kept):
    labels, count = ndimage.label(ink, np.ones((3, 3)))
    return np.isin(labels, [label for label in range(1, count + 1) if is_kept(labels == label)])


def touching(ink, seeds):
    return ndimage.binary_propagation(ink & seeds, np.ones((3, 3)), ink)


def at_least(ink, area):
    return components(ink, lambda part: part.sum() >= area)


def median(page):
    return ndimage.median_filter(page, 3, mode="nearest")


def despeckle(ink, level):
    taps = np.array([0.1, 0.4, 1, 0.4, 0.1]) / 2
    return ndimage.correlate(ink + 0.0, np.outer(taps, taps), mode="nearest") > level + 1e-9


def hull_vertices(page, gamma):
    """The authors' operator: the page on a sphere, and a mask of its convex hull's vertices."""
    (height, width), (y, x) = page.shape, np.indices(page.shape).reshape(2, -1)
    rays = np.column_stack([(x - (width - 1) / 2) / width, (y - (height - 1) / 2) / height, x * 0 + 0.5])
    points = rays * ((0.05 + page.ravel() / 255) ** gamma / np.linalg.norm(rays, axis=1))[:, None]
    vertices = spatial.ConvexHull(np.vstack([points, [0, 0, 0]])).vertices
    return np.isin(np.arange(page.size), vertices).reshape(page.shape)


def paraboloid_paper(page, gamma):
    sides = tuple(-(-side // 256) for side in page.shape)
    logs = np.log(0.05 + block_reduce(page, sides, np.max) / 255)
    y, x = (np.arange(1 - count, count) / count for count in logs.shape)
    for morphology, outside in ((ndimage.grey_dilation, -np.inf), (ndimage.grey_erosion, np.inf)):
        for squares in (y[:, None] ** 2, x[None] ** 2):
            logs = morphology(logs, structure=-2 / gamma * squares, mode="constant", cval=outside)
    paper = ndimage.zoom(255 * (np.exp(logs) - 0.05), sides, order=1, mode="nearest", grid_mode=True)
    return paper[: page.shape[0], : page.shape[1]]


def kligler(page, paper):
    visibility = full_range(ratio(page, paper))
    return despeckle(gpubin.binarize(visibility, "howe", c=160, t_high=0.4) == 0, 0.54)


def hassaine(page):
    flat = ratio(page, closing(page, 31))
    level = threshold_otsu(flat)
    dark, light = flat[flat <= level].mean(), flat[flat > level].mean()
    return despeckle(touching(flat <= level + (light - level) / 4, flat <= dark), 0.5)


def raza(page, window=75):
    def is_streak(part):
        short, long = np.sort(np.ptp(np.nonzero(part), axis=1) + 1)
        return long >= 20 * short

    clean = np.where(components(otsu_ink(page), is_streak), closing(page, 31), page).astype(float)
    mean = box_mean(clean, window)
    deviation = np.sqrt(box_mean(clean**2, window) - mean**2)
    return at_least(median(clean <= mean - np.maximum(0.2 * deviation, 15)), 20)


def stroke_widths(ink):
    thickest = 2 * ndimage.maximum_filter(ndimage.distance_transform_edt(ink), 9)
    own = np.select([thickest <= 2, thickest <= 4, thickest <= 8], [2, 4, 8], 16) * ink
    widths = np.unique(own[ink])[::-1]
    return widths[np.argmin([ndimage.distance_transform_edt(own != width) for width in widths], axis=0)]


def almeida(page):
    widths, (y, x) = stroke_widths(otsu_ink(ratio(page, closing(page, 31)))), np.indices(page.shape)

    def by_width(step):
        return sum(step(width) * (widths == width) for width in (2, 4, 8, 16))

    def contrast(w):
        means = np.pad(np.floor(box_mean(flat, w + 1)), w, "edge")
        steps = w * np.array([(0, 1), (1, 1), (1, 0), (1, -1)])
        sides = [np.minimum(means[y + w + i, x + w + j], means[y + w - i, x + w - j]) for i, j in steps]
        return np.clip(np.max(sides, axis=0) - flat, 0, 255).astype(np.uint8)

    def ink(w):
        with np.errstate(invalid="ignore"):  # nothing is under the NaN of a window with no marker
            means = [box_mean(flat * kind, 4 * w + 1) / box_mean(kind, 4 * w + 1) for kind in (marks, ~marks)]
        return flat <= np.mean(means, axis=0)

    flat = by_width(lambda w: ratio(page, closing(page, 4 * w + 1)))
    marks = ~otsu_ink(by_width(contrast))
    return by_width(ink) > 0


def roe(page):
    local = otsu_ink(ratio(page, ndimage.maximum_filter(page, 15)))
    equalized = stretch(page, *np.percentile(page, [1, 99], method="inverted_cdf"))
    edges = 36 * blur(equalized, 1) - 35 * blur(equalized, 1.8) <= 37
    return at_least(touching(local, edges) | touching(edges, local), 10)


def phase_features(page):
    """The denoised page, the maximum moment of phase congruency, and the sum of the even responses."""
    spectrum = np.fft.fft2(np.pad(page + 0.0, 32, "symmetric"))
    down, across = np.meshgrid(*map(np.fft.fftfreq, spectrum.shape), indexing="ij")
    frequency = np.hypot(down, across)
    frequency[0, 0], spectrum[0, 0] = 1, 0

    def responses(theta, wavelengths, weight, k):
        weights = weight(np.abs(np.angle((across + 1j * down) * np.exp(-1j * theta))))
        radial = np.exp(-(np.log(frequency * wavelengths[:, None, None]) ** 2) / (2 * np.log(0.55) ** 2))
        z = np.fft.ifft2(spectrum * radial * weights)[:, 32:-32, 32:-32]
        return z, np.median(np.abs(z[0])) / np.sqrt(np.log(4)) * (1.253 + 0.655 * k)

    denoised, even, covariance = 0, 0, 0
    for theta in np.arange(3) * np.pi / 3:
        z, noise = responses(
            theta, 2 * 2.5 ** np.arange(5), lambda a: np.exp(-(a**2) / 2 / (np.pi / 3) ** 2), 1
        )
        denoised += sum(z[j].real * np.maximum(1 - noise / (2.5**j * np.abs(z[j])), 0) for j in range(5))
    for theta in np.arange(6) * np.pi / 6:
        scales = 2.1 ** np.arange(4)
        z, noise = responses(theta, 3 * scales, lambda a: (1 + np.cos(np.minimum(3 * a, np.pi))) / 2, 2)
        turned, amplitude = z * np.exp(-1j * np.angle(z.sum(axis=0))), np.abs(z).sum(axis=0)
        energy = np.sum(turned.real - np.abs(turned.imag), axis=0)
        spread = (amplitude / np.abs(z).max(axis=0) - 1) / 3
        p = np.maximum(energy - noise * np.sum(1 / scales), 0) / (amplitude * (1 + np.exp(5 - 10 * spread)))
        axis = np.array([np.cos(theta), np.sin(theta)])
        covariance += p[..., None, None] ** 2 * np.outer(axis, axis) / 3
        even += z.real.sum(axis=0)
    return denoised, np.linalg.eigvalsh(covariance)[..., 1], even


def nafchi(page, remove_stains=False):
    if remove_stains:
        paper = small = page[::4, ::4]
        for _ in range(10):
            paper = blur(np.maximum(paper, small), 1.5)
        paper = ndimage.zoom(paper, 4, order=1, mode="nearest", grid_mode=True)
        page = ratio(page, rounded(paper[: page.shape[0], : page.shape[1]]))
    denoised, moment, even = phase_features(page)
    ink = ndimage.binary_dilation(otsu_ink(full_range(denoised)), np.ones((3, 3)))
    ink &= ((even < 0) | otsu_ink(page)) & (page <= 0.95 * blur(page, 12))
    return median(touching(ink, ~otsu_ink(full_range(moment))))


def khan(page, window=75, k=0.2):
    smooth = median(page).astype(float)
    mean = box_mean(smooth, window)
    ink = smooth <= mean * (1 + k * (np.sqrt(box_mean(smooth**2, window) - mean**2) / 128 - 1))
    return touching(ink, ndimage.maximum_filter(at_least(ink, 20), 21))
