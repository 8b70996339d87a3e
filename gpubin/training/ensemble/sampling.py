"""Drawing pixels to learn from. Every page gives as many, because every page counts as much in a score."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpubin.algorithms.learned.features.base import FeatureSet
from gpubin.api.dispatch import pack
from gpubin.backends.choice import again_if_the_gpu_fails, choose
from gpubin.training.ensemble.variations import varied_copy
from gpubin.training.pages import LabelledPage


@dataclass(frozen=True)
class Sample:
    """Pixels of one page, in random order, from those that the first stage leaves to the trees."""

    features: np.ndarray  # one row per pixel
    is_ink: np.ndarray
    lost: float  # the ink that the first stage took for paper, on the scale of the sample


def sample_page(
    page: LabelledPage, features: FeatureSet, pixels: int, copies: int, rng: np.random.Generator
) -> list[Sample]:
    """The page's own sample, and then those of its altered copies, which share a third of the pixels."""
    each = max(pixels // (3 * copies), 1) if copies else 0
    planes = page.scan, page.ink, page.labelled
    own = _draw(*planes, features, max(pixels - each * copies, 1), rng)
    return [own, *(_draw(*varied_copy(*planes, rng), features, each, rng) for _ in range(copies))]


def pooled(samples: Iterable[Sequence[Sample]]) -> tuple[np.ndarray, np.ndarray]:
    """The features and labels of some pages' samples."""
    parts = [part for page in samples for part in page]
    return np.concatenate([p.features for p in parts]), np.concatenate([p.is_ink for p in parts])


@again_if_the_gpu_fails
def _draw(
    grey: np.ndarray,
    ink: np.ndarray,
    known: np.ndarray,
    features: FeatureSet,
    count: int,
    rng: np.random.Generator,
) -> Sample:
    """Each candidate gets a random key and the lowest are kept, so the strips' size changes nothing."""
    ink, known = ink.ravel(), known.ravel()
    keys, rows, labels = np.empty(0), np.empty((0, len(features.names)), np.uint8), np.empty(0, bool)
    start = candidates = found = 0
    for planes, wanted in _on_host(grey, features):
        places = np.flatnonzero((wanted != 0) & known[start : start + len(wanted)])
        is_ink, drawn = ink[start + places], rng.random(len(places))
        start, candidates, found = start + len(wanted), candidates + len(places), found + int(is_ink.sum())
        best = _lowest(drawn, count)
        keys, labels = np.append(keys, drawn[best]), np.append(labels, is_ink[best])
        rows = np.concatenate([rows, planes[:, places[best]].T])
        best = _lowest(keys, count)
        keys, rows, labels = keys[best], rows[best], labels[best]
    return Sample(rows, labels, (int(ink.sum()) - found) * len(keys) / max(candidates, 1))


def _lowest(keys: np.ndarray, count: int) -> np.ndarray:
    chosen = np.argpartition(keys, count)[:count] if count < len(keys) else np.arange(len(keys))
    return chosen[np.argsort(keys[chosen])]


def _on_host(grey: np.ndarray, features: FeatureSet) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    ops = choose("auto", grey)
    with ops.activate():
        for planes, wanted in features.in_strips(pack([grey], ops), ops):
            yield ops.download(planes), ops.download(wanted)
