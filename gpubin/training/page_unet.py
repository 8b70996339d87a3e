r"""Trains `page_unet`.

The shipped weights took about two hours on one core:

    gpubin train page_unet $GPUBIN_DATA/{bickley,dibco20{09,10,11,12,13,14,17},more/{isos,nabuco}} blank-paper \
        --no-holdout --set steps=40000 --set photographs=photographs -o page_unet.gpubin

`blank-paper` has an all-white truth for each leaf. The photographs are 33 from scikit-image, scikit-learn, and
Debian's mate-backgrounds and lomiri-wallpapers-*. The fonts are Debian's fonts-noto-core, -liberation, -urw-base35,
-dejavu-core, -freefont-ttf, -cmu, -ebgaramond, -oldstandard, -blankenburg, -league-spartan, -ocr-b, -wqy-microhei,
-hosny-amiri, -nafees, and a dozen handwriting faces.

A new run gives a similar model and not the same bytes: this one's rate fell with the clock, it was resumed as kinds
of page were added, and its pixel network is an average of weights from the run's last quarter. New weights need a new
mark finder (mark_finder.py) and fingerprints (bench/shipped_fingerprints.py).
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from PIL import Image

from gpubin.io.pairing import list_images
from gpubin.models.file import Model
from gpubin.training.device import Device
from gpubin.training.drawing.materials import Materials
from gpubin.training.networks import loop
from gpubin.training.networks.page_lessons import PageLessons
from gpubin.training.pages import LabelledPage

SEES_COLOUR = True
_PHOTOGRAPH_SIDE = 1024


def fit(
    pages: Sequence[LabelledPage],
    *,
    seed: int,
    report: Callable[[str], None],
    steps: loop.Steps = 8000,
    rate: loop.Rate = None,
    made_up: loop.MadeUp = 0.5,
    photographs: Annotated[str | None, loop.Text("a folder of photographs to lay on made-up pages")] = None,
    start: loop.Start = None,
    checkpoint: loop.Checkpoint = None,
    device: Device = "auto",
) -> Model:
    materials = Materials(pages, read_photographs(Path(photographs)) if photographs else ())
    run = loop.Run("page_unet", pages, seed, steps, rate, made_up, start, checkpoint, device)
    return run.fit(
        report, lambda learners, rng, maker: PageLessons(learners, materials, made_up, rng, maker).step
    )


def read_photographs(folder: Path) -> list[np.ndarray]:
    photographs = []
    for path in list_images(folder).values():
        with Image.open(path) as image:
            image.thumbnail((_PHOTOGRAPH_SIDE, _PHOTOGRAPH_SIDE))
            photographs.append(np.ascontiguousarray(np.asarray(image.convert("RGB")).transpose(2, 0, 1)))
    if not photographs:
        raise ValueError(f"there are no photographs in {folder}")
    return photographs
