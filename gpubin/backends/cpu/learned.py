"""Forest and perceptron inference: calls cpu_fallback/learned/."""

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.cpu.base import CpuBackend
from gpubin.backends.forest import Forest
from gpubin.backends.primitives.learned import LearnedPrimitives


class CpuLearned(CpuBackend, LearnedPrimitives):
    def forest(self, features: Array, forest: Forest, wanted: Array) -> Array:
        pixels, labels = forest.pixels_of(features, wanted), np.zeros(len(wanted), np.uint8)
        trees = forest.splits, forest.leaf_counts, forest.leaves
        self._run("forest", pixels, features, *trees, forest.sure, wanted, labels)
        return labels

    def perceptron(self, pages: Batch, weights: np.ndarray, biases: Array, output: np.ndarray) -> Batch:
        return self._map("perceptron", pages, np.uint8, pages.data, weights, biases, output)
