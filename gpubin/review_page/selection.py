"""Chooses the pages to show. Memory follows the number chosen, not the size of the job."""

import heapq
import random
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from gpubin.jobs.marks import severity_of
from gpubin.jobs.record import Mark, Record

_Item = TypeVar("_Item")


class JobPage(NamedTuple):
    record: Record
    number: int  # from 1
    mark: Mark | None


class Highest(Generic[_Item]):
    """Keeps the items with the highest scores. Ties go to the first name, so that runs agree."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._entries: list[tuple[float, str, int, _Item]] = []

    def add(self, score: float, name: str, number: int, item: _Item) -> None:
        self._entries.append((-score, name, number, item))
        if len(self._entries) > 2 * self._size:
            self._trim()

    def items(self) -> list[_Item]:
        self._trim()
        return [entry[-1] for entry in self._entries]

    def _trim(self) -> None:
        self._entries = heapq.nsmallest(self._size, self._entries, key=lambda entry: entry[:3])


@dataclass
class Selection:
    pages: int = 0
    marked: int = 0
    unchecked: int = 0  # made with the check off
    worst: list[JobPage] = field(default_factory=list)
    sample: list[JobPage] = field(default_factory=list)


def select(records: Iterable[Record], worst: int, sample: int, seed: int) -> Selection:
    found, chance = Selection(), random.Random(seed)
    marked, unmarked = Highest[JobPage](worst), Highest[JobPage](sample)
    for record in records:
        name, marks = str(record["name"]), {mark["page"]: mark for mark in record["review"]}
        found.pages += record["pages"]
        found.marked += len(marks)
        found.unchecked += 0 if record.get("reviewed", True) else record["pages"]
        for number, mark in marks.items():
            marked.add(severity_of(mark), name, number, JobPage(record, number, mark))
        for number in range(1, record["pages"] + 1) if sample else ():
            if number not in marks:
                unmarked.add(chance.random(), name, number, JobPage(record, number, None))
    found.worst, found.sample = marked.items(), unmarked.items()
    return found
