"""K-means against scikit-learn, and its seeds against SciPy's ranks."""

import numpy as np
from scipy import ndimage, stats
from sklearn.cluster import KMeans
from support.pages import noise, strokes

from gpubin.algorithms.gib import kmeans


def three_features(seeds):
    pages = [strokes((50, 60 + 9 * seed), seed=seed) for seed in seeds]
    return (
        pages,
        [noise(page.shape, seed=7) for page in pages],
        [ndimage.maximum_filter(p, 3) - p for p in pages],
    )


def test_rank_seeds(run):
    features = three_features([0, 1])
    for seeds, *own in zip(run(lambda ops, *f: kmeans.rank_seeds(f, ops), *features), *features, strict=True):
        rows = np.stack(own, axis=-1).reshape(-1, 3)
        score = stats.rankdata(rows, axis=0).sum(axis=1)
        for seed, goal in zip(
            seeds, (score.min(), (score.min() + score.max()) / 2, score.max()), strict=True
        ):
            assert abs(score[(rows == seed).all(axis=1)][0] - goal) <= abs(score - goal).min() + 0.5


def test_kmeans_is_scikit_learns_for_each_page(run):
    features, scales = three_features([0, 1, 2]), np.array([1, 0.125, 1])

    def cluster(ops, *batches):
        seeds = kmeans.rank_seeds(batches, ops)
        return seeds, *kmeans.kmeans(batches, ops, seeds, scales, tolerance=0, rounds=60)

    for seeds, labels, centres, _, *own in zip(*run(cluster, *features), *features, strict=True):
        peer = KMeans(3, init=seeds * scales, n_init=1, tol=0).fit(
            np.stack(own, axis=-1).reshape(-1, 3) * scales
        )
        np.testing.assert_array_equal(labels.ravel(), peer.labels_)
        np.testing.assert_allclose(centres * scales, peer.cluster_centers_, atol=1e-6)


def test_an_empty_cluster_keeps_its_centre(run):
    flat, seeds = [np.full((4, 4), 10, np.uint8)], np.array([[[0.0] * 3, [100.0] * 3, [200.0] * 3]])
    _, centres, sizes = run(
        lambda ops, *f: tuple(kmeans.kmeans(f, ops, ops.upload(seeds), (1, 1, 1))), flat, flat, flat
    )
    assert (centres[0, :, 0].tolist(), sizes.tolist()) == ([10, 100, 200], [[16, 0, 0]])
