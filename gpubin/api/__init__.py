"""binarize, evaluate and review as users call them: checking their input, and dispatch to a backend."""

# Pickles from version 0.1.0 look for these names here.
from gpubin.api.binarization import MethodInfo, ParameterInfo, binarize, binarize_batch, methods

__all__ = ["MethodInfo", "ParameterInfo", "binarize", "binarize_batch", "methods"]
