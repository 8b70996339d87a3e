"""Forest and perceptron inference. Pages are 8-bit."""

from abc import abstractmethod

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.forest import Forest
from gpubin.backends.primitives.base import Backend


class LearnedPrimitives(Backend):
    @abstractmethod
    def forest(self, features: Array, forest: Forest, wanted: Array) -> Array:
        """uint8: 1 for a wanted pixel whose leaves sum to over 0, or 2 if to over the forest's `sure`.

        `features` is uint8, one row per feature.
        """

    @abstractmethod
    def perceptron(self, pages: Batch, weights: np.ndarray, biases: Array, output: np.ndarray) -> Batch:
        """Ink where the logit is at most 0. All arrays are float32: `weights` is (hidden, window, window),
        `biases` is (pages, hidden), and `output` is a weight for each hidden sigmoid and then a bias.
        Past the page's edge, the edge repeats.
        """
