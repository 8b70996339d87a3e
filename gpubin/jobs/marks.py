"""A record's marked pages: how they are stored, ranked, and redone with other settings."""

from collections.abc import Collection, Mapping
from typing import Any

from gpubin.jobs.record import Mark, Record, Redo, StoredFinding
from gpubin.reviewing.check import Verdict
from gpubin.reviewing.findings import severity

_MOST_FINDINGS = 20  # of a page; its reasons count them all
_UNSTATED_SEVERITY = 0.5  # of a mark that has only reasons, as those of gpubin 0.1.0 do


def new_mark(page: int, verdict: Verdict) -> Mark:
    mark = Mark(page=page, reasons=list(verdict.reasons))
    if verdict.findings:
        mark["severity"] = severity(verdict.findings)
        mark["findings"] = [
            StoredFinding(kind=each.kind, box=list(each.box), severity=severity([each]))
            for each in verdict.findings[:_MOST_FINDINGS]
        ]
    return mark


def severity_of(mark: Mark) -> float:
    return mark.get("severity", _UNSTATED_SEVERITY)


def recipe_of(record: Record, page: int) -> Mapping[str, Any]:
    """The settings that made this page."""
    redone = (redo["settings"] for redo in record.get("redone", ()) if page in redo["pages"])
    return next(redone, record["settings"])


def pages_to_redo(record: Record, recipe: Mapping[str, Any]) -> set[int]:
    """Those that are marked, unless these very settings made them."""
    return {mark["page"] for mark in record["review"] if recipe_of(record, mark["page"]) != recipe}


def pages_made(record: Record) -> int:
    """How many pages the run that wrote this record binarized."""
    return len(record["redone"][-1]["pages"]) if "redone" in record else record["pages"]


def after_redo(new: Record, earlier: Record, pages: Collection[int]) -> Record:
    """The record of a file of which only these pages are new.

    Its `settings` stay the first command's, which therefore finds the file done.
    """
    redone = [
        Redo(pages=others, settings=redo["settings"])
        for redo in earlier.get("redone", ())
        if (others := [page for page in redo["pages"] if page not in pages])
    ]
    marks = [*new["review"], *(mark for mark in earlier["review"] if mark["page"] not in pages)]
    record = new.copy()
    record["settings"], record["review"] = earlier["settings"], sorted(marks, key=lambda mark: mark["page"])
    record["redone"] = [*redone, Redo(pages=sorted(pages), settings=new["settings"])]
    if not earlier.get("reviewed", True):  # the other pages are still unchecked
        record["reviewed"] = False
    return record
