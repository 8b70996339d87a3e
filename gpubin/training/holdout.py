"""Keeping pages from a model, and scoring it on them. Never single pixels: neighbours give them away."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any, NamedTuple, cast

import numpy as np

from gpubin.api.binarization import binarize
from gpubin.api.evaluation import evaluate
from gpubin.models.file import Model
from gpubin.models.fingerprint import is_among
from gpubin.models.seen import SeenPages, seen_pages
from gpubin.registry.parameters import suggestion
from gpubin.training.pages import LabelledPage


class Split(NamedTuple):
    kept: list[LabelledPage]
    held: list[LabelledPage]


def hold_out(pages: Sequence[LabelledPage], seed: int, share: float = 0.2) -> Split:
    """About a share of the collections; of the pages, if there is one collection; or of the one page.

    Only what has ink counts, so that both sides get some.
    """
    inked = [page for page in pages if page.ink.any()]
    if len(inked) == 1:
        kept, held = _split_page(inked[0], share)
        return Split([kept if page is inked[0] else page for page in pages], [held])
    names = list(dict.fromkeys(page.collection for page in inked))
    if len(names) == 1:
        names = [page.name for page in inked]
    order = np.random.default_rng(seed).permutation(len(names))
    return hold_out_named(pages, [names[index] for index in order[: max(1, round(share * len(names)))]])


def hold_out_named(pages: Sequence[LabelledPage], names: Sequence[str]) -> Split:
    """The collections and pages named. A page's collection and suffix may be left off."""
    known = {name for page in pages for name in _names(page)}
    for name in names:
        if name not in known:
            collections = ", ".join(dict.fromkeys(page.collection for page in pages))
            raise ValueError(
                f"holdout: there is no collection or page {name!r}.{suggestion(name, sorted(known))} "
                f"The collections are {collections}."
            )
    held = [page for page in pages if not _names(page).isdisjoint(names)]
    if len(held) == len(pages):
        raise ValueError("holdout names every page; leave some to train on")
    return Split([page for page in pages if page not in held], held)


def page_fm(result: np.ndarray, page: LabelledPage) -> float:
    """The F-measure over the page's labelled pixels."""
    known = page.labelled
    return cast(float, evaluate(result[known][None], page.truth[known][None], metrics=("fm",)).fm)


def score(model: Model, pages: Sequence[LabelledPage]) -> dict[str, float]:
    """FM by name, of the pages that have ink, as a user would get it."""
    scans = {page: page.scan if page.colour is None else page.colour for page in pages if page.ink.any()}
    return {page.name: page_fm(binarize(scan, model.kind, model=model), page) for page, scan in scans.items()}


def seen_anyway(
    held: Sequence[LabelledPage], kept: Sequence[LabelledPage], start: Mapping[str, Any] | None
) -> dict[str, bool | None]:
    """By name, the held-out pages that have a copy among the kept ones, or that the model's start has seen.

    `start` is that model's provenance. None stands for a page of which it cannot be told.
    """
    earlier = SeenPages() if start is None else seen_pages(start)
    answers = {
        page.name: any(_is_copy(page, other) for other in kept) or earlier.has(page.fingerprint)
        for page in held
    }
    return {name: answer for name, answer in answers.items() if answer is not False}


def _is_copy(page: LabelledPage, other: LabelledPage) -> bool:
    """Two parts of one page, as `_split_page` makes them, are not copies."""
    if not is_among(page.fingerprint, [other.fingerprint]):
        return False
    return page.scan.shape != other.scan.shape or bool((page.labelled & other.labelled).any())


def _names(page: LabelledPage) -> set[str]:
    paths = (page.name, page.name.removeprefix(f"{page.collection}/"))
    return {page.collection, *paths, *(path.removesuffix(PurePosixPath(path).suffix) for path in paths)}


def _split_page(page: LabelledPage, share: float) -> tuple[LabelledPage, LabelledPage]:
    """Cuts the last share of the ink off, across the direction in which the ink spreads further."""
    rows, columns = np.nonzero(page.ink)
    axis = int(np.ptp(columns) > np.ptp(rows))
    places = np.sort((rows, columns)[axis])
    if places[0] == places[-1]:
        raise ValueError(f"{page.name} has one pixel of labelled ink, too little to learn from; label more")
    cut = max(places[int(len(places) * (1 - share))], places[0] + 1)
    beyond = np.indices(page.scan.shape, sparse=True)[axis] >= cut
    held_name = f"{page.name}, from {('row', 'column')[axis]} {cut}"
    return replace(page, mask=page.labelled & ~beyond), replace(
        page, name=held_name, mask=page.labelled & beyond
    )
