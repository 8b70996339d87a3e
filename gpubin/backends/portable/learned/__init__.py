"""Forest and perceptron inference, in array code."""

import numpy as np

from gpubin.backends.batch import Array, Batch, join
from gpubin.backends.forest import Forest
from gpubin.backends.portable.arrays import binary
from gpubin.backends.portable.base import PortableBackend
from gpubin.backends.portable.learned.forest import forest_labels
from gpubin.backends.portable.learned.perceptron import perceptron_logits
from gpubin.backends.primitives.learned import LearnedPrimitives


class PortableLearned(PortableBackend, LearnedPrimitives):
    def forest(self, features: Array, forest: Forest, wanted: Array) -> Array:
        forest.pixels_of(features, wanted)
        return forest_labels(features, forest, wanted)

    def perceptron(self, pages: Batch, weights: np.ndarray, biases: Array, output: np.ndarray) -> Batch:
        logits = [perceptron_logits(page, weights, biases[i, :], output) for i, page in enumerate(pages)]
        return pages.like(binary(join(logits) <= 0))
