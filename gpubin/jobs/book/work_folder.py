"""The hidden folder beside a book. It is the output folder of the job that makes the book's parts."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from gpubin.jobs.manifest import NAME, current_records
from gpubin.jobs.record import Record

_END = ".gpubin"
_LONGEST_NAME = 255  # bytes


def work_folder(book: Path) -> Path:
    name = f".{book.name}{_END}"
    if len(os.fsencode(name)) > _LONGEST_NAME:
        name = f".{hashlib.sha256(os.fsencode(name)).hexdigest()}{_END}"
    return book.with_name(name)


def is_work_folder(name: str) -> bool:
    return name.startswith(".") and name.endswith(_END)


def has_work_folder(book: Path) -> bool:
    return bool(book.name) and os.path.isfile(work_folder(book) / NAME)


def part_records(book: Path) -> Iterator[Record]:
    """Without those of sources that have left the book, whose parts are deleted."""
    folder = work_folder(book)
    return (record for record in current_records(folder) if (folder / str(record["name"])).exists())
