"""Turns scans of degraded documents into clean black and white. Zero is ink, everywhere."""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "JobSummary",
    "Model",
    "PseudoWeights",
    "Scores",
    "binarize",
    "binarize_batch",
    "binarize_files",
    "demo",
    "evaluate",
    "evaluate_batch",
    "load_model",
    "methods",
    "ops",
    "pseudo_weights",
    "read_weights",
    "review",
    "set_num_threads",
    "train",
]

if TYPE_CHECKING:
    from gpubin import demo, ops
    from gpubin.api import binarize, binarize_batch, methods
    from gpubin.backends.threads import set_num_threads
    from gpubin.evaluation import evaluate, evaluate_batch, pseudo_weights
    from gpubin.io.weights import read_weights
    from gpubin.jobs.files import JobSummary, binarize_files
    from gpubin.metrics.scores import Scores
    from gpubin.metrics.weights import PseudoWeights
    from gpubin.models.file import Model, load_model
    from gpubin.reviewing import review
    from gpubin.training import train
else:
    # Each name is imported on first use, so that `gpubin --help` pays for none, and binarizing not for training.
    _HOMES = {
        "binarize": "api",
        "binarize_batch": "api",
        "methods": "api",
        "set_num_threads": "backends.threads",
        "evaluate": "evaluation",
        "evaluate_batch": "evaluation",
        "pseudo_weights": "evaluation",
        "read_weights": "io.weights",
        "JobSummary": "jobs.files",
        "binarize_files": "jobs.files",
        "Scores": "metrics.scores",
        "PseudoWeights": "metrics.weights",
        "Model": "models.file",
        "load_model": "models.file",
        "review": "reviewing",
        "train": "training",
    }

    def __getattr__(name: str) -> object:
        if name in ("demo", "ops"):
            return importlib.import_module(f"gpubin.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'gpubin' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"gpubin.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
