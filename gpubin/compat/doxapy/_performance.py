"""doxapy's performance functions, over gpubin's measures."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpubin.api.evaluation import evaluate, pseudo_weights
from gpubin.metrics.weights import PseudoWeights

_PLAIN = ("accuracy", "fm", "recall", "precision", "mcc", "psnr", "nrm", "drdm")
_WEIGHTED = ("pseudo_fm", "pseudo_precision", "pseudo_recall")
_RENAMED = {"drdm": "drd", "pseudo_fm": "fps"}


def calculate_performance(
    groundTruthImageArray: Any,
    binaryImageArray: Any,
    precision_weights: Sequence[float] = (),
    recall_weights: Sequence[float] = (),
) -> dict[str, float]:
    """Every measure; the pseudo ones only if both weights are given."""
    names = _PLAIN + _WEIGHTED
    return _measure(groundTruthImageArray, binaryImageArray, names, precision_weights, recall_weights)


def calculate_performance_ex(
    groundTruthImageArray: Any,
    binaryImageArray: Any,
    accuracy: bool = False,
    fm: bool = False,
    recall: bool = False,
    precision: bool = False,
    mcc: bool = False,
    psnr: bool = False,
    nrm: bool = False,
    drdm: bool = False,
    pseudo_fm: bool = False,
    pseudo_precision: bool = False,
    pseudo_recall: bool = False,
    precision_weights: Sequence[float] = (),
    recall_weights: Sequence[float] = (),
) -> dict[str, float]:
    """The measures asked for; the pseudo ones only if both weights are given."""
    flags = accuracy, fm, recall, precision, mcc, psnr, nrm, drdm, pseudo_fm, pseudo_precision, pseudo_recall
    names = [name for name, wanted in zip(_PLAIN + _WEIGHTED, flags, strict=True) if wanted]
    return _measure(groundTruthImageArray, binaryImageArray, names, precision_weights, recall_weights)


def generate_pseudo_weights(ground_truth_image: Any) -> tuple[list[float], list[float]]:
    """The precision weights and the recall weights, row by row."""
    weights = pseudo_weights(np.asarray(ground_truth_image))
    return weights.precision.ravel().tolist(), weights.recall.ravel().tolist()


def read_weights(file: str | os.PathLike[str]) -> list[float]:
    """The numbers of one of the contest's weight files."""
    return [float(word) for word in Path(file).read_text(encoding="utf-8").split()]


def _measure(
    truth: Any, result: Any, names: Iterable[str], precision: Sequence[float], recall: Sequence[float]
) -> dict[str, float]:
    weights = (
        PseudoWeights(np.asarray(recall), np.asarray(precision)) if len(precision) and len(recall) else None
    )
    fields = {name: _RENAMED.get(name, name) for name in names if weights or name not in _WEIGHTED}
    if not fields:
        return {}
    scores = evaluate(np.asarray(result), np.asarray(truth), metrics=list(fields.values()), weights=weights)
    # doxapy's PSNR of a perfect result is the largest float.
    return {name: min(getattr(scores, field), sys.float_info.max) for name, field in fields.items()}
