"""Made pages, and real ones."""

import numpy as np
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

DEPTHS = [np.uint8, np.uint16]


def noise(shape, dtype=np.uint8, seed=0):
    return np.random.default_rng(seed).integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def strokes(shape, dtype=np.uint8, seed=0):
    """Dashes on shaded, noisy paper."""
    rng = np.random.default_rng(seed)
    page = np.linspace(0.55, 0.9, shape[1]) * np.ones(shape)
    for _ in range(shape[0] * shape[1] // 200 + 1):
        y, x = rng.integers(shape[0]), rng.integers(shape[1])
        page[y : y + rng.integers(2, 5), x : x + rng.integers(2, 12)] = rng.uniform(0.1, 0.35)
    return (np.clip(page + rng.normal(0, 0.02, shape), 0, 1) * np.iinfo(dtype).max).astype(dtype)


@st.composite
def small_pages(draw, longest=40):
    shape = draw(st.tuples(st.integers(1, longest), st.integers(1, longest)))
    return draw(st.sampled_from([noise, strokes]))(
        shape, draw(st.sampled_from(DEPTHS)), draw(st.integers(0, 99))
    )


odd_windows = st.integers(0, 30).map(lambda radius: 2 * radius + 1)


def real_pages(folder):
    """(scan, truth) pairs of one collection."""
    for path in sorted((folder / "images").iterdir()):
        with Image.open(path) as scan, Image.open(folder / "truth" / path.name) as truth:
            yield np.asarray(scan), np.asarray(truth.convert("L"))


def f_measure(result, truth):
    return 200 * np.sum((result == 0) & (truth == 0)) / (np.sum(result == 0) + np.sum(truth == 0))


def binary(ink):
    return np.where(ink, 0, 255).astype(np.uint8)


def blobs(shape, seed=0, share=0.3, smoothing=1.5):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).random(shape), smoothing)
    return binary(field <= np.quantile(field, share))


@st.composite
def pairs(draw):
    """A noisy result and its truth."""
    shape = draw(st.tuples(st.integers(1, 26), st.integers(1, 80)))
    seed, share = draw(st.integers(0, 99)), draw(st.sampled_from([0.05, 0.3, 0.8]))
    truth = blobs(shape, seed, share, draw(st.sampled_from([0, 1, 3])))
    return truth ^ ~binary(noise(shape, seed=seed) < 40), truth


def puzzle(seed=0):
    """Features, and labels that only deep trees can learn."""
    features = noise((6000, 5), seed=seed)
    features[:, 4] %= 2  # LightGBM splits at zero in a way of its own
    return features, (features[:, 0] % 64 > features[:, 1] // 4) ^ (features[:, 4] > 0)
