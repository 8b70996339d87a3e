"""Forest and perceptron inference: launches kernels/learned/."""

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.cuda import tiling
from gpubin.backends.cuda.base import CudaBackend
from gpubin.backends.cuda.units import FOREST, PERCEPTRON
from gpubin.backends.forest import Forest
from gpubin.backends.primitives.learned import LearnedPrimitives


class CudaLearned(CudaBackend, LearnedPrimitives):
    def forest(self, features: Array, forest: Forest, wanted: Array) -> Array:
        pixels = forest.pixels_of(features, wanted)
        splits, counts, leaves = (self.upload(a) for a in (forest.splits, forest.leaf_counts, forest.leaves))
        arguments = (
            features,
            splits,
            counts,
            np.int32(len(forest.leaf_counts)),
            leaves,
            np.int32(forest.sure),
            wanted,
        )
        return self._map(FOREST, "forest", tiling.runs(pixels.layout), pixels, self.xp.uint8, *arguments).data

    def perceptron(self, pages: Batch, weights: np.ndarray, biases: Array, output: np.ndarray) -> Batch:
        hidden, window, _ = map(np.int32, weights.shape)
        arguments = pages.data, self.upload(weights), biases, self.upload(output), hidden, window
        return self._map(
            PERCEPTRON, "perceptron", tiling.runs(pages.layout), pages, self.xp.uint8, *arguments
        )
