"""Teaches the mark finder where the shipped `page_unet` finds ink. It is to be run again whenever those weights change:

python -m gpubin.training.mark_finder DATASET... --photographs FOLDER -o gpubin/models/mark_finder.gpubin

Give it the pages that `page_unet` trained on. Then run bench/quality/bare_paper.py, and look at whatever it loses.
"""

import argparse
import hashlib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from gpubin.algorithms.learned.networks.architectures import MARK_FINDER
from gpubin.algorithms.learned.networks.layout import contexts_with_layout
from gpubin.algorithms.learned.networks.weights import networks_of
from gpubin.backends.batch import Batch
from gpubin.backends.cpu import CpuPrimitives
from gpubin.backends.networks.inputs import CELL
from gpubin.backends.resampling import block_maxima
from gpubin.models.file import Model, shipped_model
from gpubin.training.drawing.materials import Materials, paper_under
from gpubin.training.drawing.raster import pick
from gpubin.training.drawing.whole_pages import drawn_page, labelled_page
from gpubin.training.networks.fields import Random, log_uniform
from gpubin.training.networks.learner import Learner
from gpubin.training.page_unet import read_photographs
from gpubin.training.pages import LabelledPage, load_pages

_PAGES, _STEPS, _RATE = 2000, 12000, 0.01
_CROPS, _SIDE = 24, 64  # cells
_NEARLY_INK = -1.3  # a logit of `page_unet`, 1 under its cut
_MISS = 30.0  # the cost of a cell of ink with no find nearby, against that of a false find


def lessons_from(rng: Random, materials: Materials) -> list[np.ndarray]:
    """A page, and the same page faded: the finder must know the faintest marks that `page_unet` keeps."""
    scan = pick(rng, (drawn_page, labelled_page, _real_page), (6, 2, 2))(rng, materials)
    scan = scan if isinstance(scan, np.ndarray) else scan.scan
    planes = np.atleast_3d(scan).astype(np.float32).transpose(2, 0, 1)
    paper = np.stack([paper_under(plane) for plane in planes])
    if materials.blank and len(planes) == 3 and rng.random() < 0.4:
        ground = materials.paper(rng, scan.shape[:2]) * 255
    else:
        ground = paper + rng.standard_normal(scan.shape[:2], np.float32) * pick(
            rng, (0, log_uniform(rng, 0.5, 8))
        )
    faded = ground * (1 + (planes / (paper + 1) - 1) * log_uniform(rng, 0.05, 0.6))
    faded = np.clip(faded + 0.5, 0, 255).astype(np.uint8).transpose(1, 2, 0).reshape(scan.shape)
    return [lesson_of(scan), lesson_of(faded)]


def _real_page(rng: Random, materials: Materials) -> np.ndarray:
    """Undamaged; or a blank one with a few dots, which no neighbour gives away."""
    if not materials.blank or rng.random() < 0.5:
        light = materials.labelled(rng, (768, 1024)).light
    else:
        light = materials.paper(rng, (768, 1024))
        for y, x in rng.integers(light.shape[1:], size=(rng.integers(40), 2)):
            light[:, y : y + rng.integers(1, 7), x : x + rng.integers(1, 7)] *= 1 - log_uniform(
                rng, 0.05, 0.6
            )
    return np.asarray(light.transpose(1, 2, 0) * 255 + 0.5).astype(np.uint8)


def lesson_of(scan: np.ndarray) -> np.ndarray:
    """The planes that the finder sees, and then 1 for each cell that `page_unet` all but calls ink."""
    ops, scan = CpuPrimitives(), np.ascontiguousarray(scan)
    layout_network, pixel_network = networks_of(shipped_model("page_unet"))
    [context] = contexts_with_layout(Batch.of([scan]), layout_network, ops)
    [logits] = ops.logits(pixel_network, context, *(slice(0, side) for side in context.shape))
    ink, [seen] = block_maxima(logits, CELL) > _NEARLY_INK, ops.mark_planes(context)
    lesson = np.zeros((len(seen) + 1, *(max(side, _SIDE) for side in seen.shape[1:])), np.uint8)
    lesson[:-1, : seen.shape[1], : seen.shape[2]], lesson[-1, : ink.shape[0], : ink.shape[1]] = seen, ink
    return lesson


def learn(learner: Learner, lessons: Sequence[np.ndarray], rng: Random, rate: float) -> float:
    def crop(lesson: np.ndarray) -> np.ndarray:
        top, left = (
            np.clip(rng.integers(-16, side - _SIDE + 16), 0, side - _SIDE) for side in lesson.shape[1:]
        )
        return lesson[:, top : top + _SIDE, left : left + _SIDE]

    crops = learner.tensor(
        np.stack([crop(lessons[i]) for i in rng.integers(len(lessons), size=_CROPS)])
    ).float()
    logits, ink = learner.quickly(crops[:, :-1] / 128), crops[:, -1:]
    near_ink, found_near = _sums(ink, 5).clamp(max=1), functional.max_pool2d(logits, 5, 1, 2)
    # A lone mark counts as much as a stretch of stroke.
    loneliness = torch.rsqrt(_sums(ink, 9) + 0.01)
    misses = ink * (
        _MISS * loneliness * functional.softplus(-found_near) + 0.1 * functional.softplus(-logits)
    )
    return learner.learn((misses + (1 - near_ink) * functional.softplus(logits)).mean(), rate)


def _sums(planes: Any, window: int) -> Any:
    places = torch.arange(_SIDE)
    band = ((places[:, None] - places).abs() <= window // 2).float()
    return band @ planes @ band


def rate_at(step: int) -> float:
    return _RATE * min((step + 1) / 100, 0.5 + 0.5 * math.cos(math.pi * step / _STEPS))


def teacher_digest() -> str:
    arrays = shipped_model("page_unet").arrays
    return hashlib.sha256(b"".join(arrays[name].tobytes() for name in sorted(arrays))).hexdigest()


def finished(learner: Learner, pages: Sequence[LabelledPage]) -> Model:
    arrays = {name: weights.astype(np.float16) for name, weights in learner.finished().items()}
    return Model(
        "mark_finder", {"teacher": teacher_digest()}, arrays, {"trained_on": [page.name for page in pages]}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets", nargs="+", type=Path)
    parser.add_argument("--photographs", type=Path)
    parser.add_argument("-o", dest="output", type=Path, required=True)
    given, rng = parser.parse_args(), np.random.default_rng(0)
    photographs = read_photographs(given.photographs) if given.photographs else ()
    pages = load_pages(given.datasets, in_colour=True)
    materials = Materials(pages, photographs)
    lessons = [lesson for _ in range(_PAGES) for lesson in lessons_from(rng, materials)]
    learner = Learner(MARK_FINDER, "cpu", 0, None)
    for step in range(_STEPS):
        learn(learner, lessons, rng, rate_at(step))
    finished(learner, pages).save(given.output)


if __name__ == "__main__":
    main()
