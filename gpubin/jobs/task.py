"""What travels between a job and its workers: paths and records, not pixels."""

import errno
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from gpubin.io.read import UnreadableError
from gpubin.io.write import FORMATS
from gpubin.jobs.catalog import Naming
from gpubin.jobs.marks import pages_to_redo
from gpubin.jobs.overwrite_policy import RefusedError
from gpubin.jobs.record import File, Record, new_record
from gpubin.jobs.settings import Settings
from gpubin.jobs.sources import Source

# Seconds that a runner waits at a time. An endless wait can miss Ctrl-C, and a cluster that has grown.
PATIENCE = 0.25


class WorkerError(RuntimeError):
    """The workers cannot go on, through no fault of a file."""


class Spread(NamedTuple):
    """A long file whose pages are shared out."""

    source: File  # as the worker that first opened it found it
    pages: int  # how many were to do


class Task(NamedTuple):
    source: Source
    naming: Naming
    output: Path  # the folder, absolute
    earlier: Record | None  # what last made a result of this name
    most_pages: int | None = None  # a long file with more to do is handed back, to be spread
    spread: Spread | None = None
    part: Sequence[int] = ()  # pages of a spread file to make checkpoints of, in place of its result

    def name(self, settings: Settings) -> str:
        return self.naming.stem + FORMATS[settings.format].suffix

    def record(self, settings: Settings, error: str | None = None) -> Record:
        return new_record(self.name(settings), self.source.place, settings.recipe, error)

    def may_spread(self, pages: int) -> bool:
        return self.spread is None and self.most_pages is not None and pages > self.most_pages

    def repeats(self, settings: Settings) -> Record | None:
        """The earlier record, if these settings ask for nothing new, and its results have the same names."""
        if self.earlier is None:
            return None
        if settings.only_marked:
            is_done = not pages_to_redo(self.earlier, settings.recipe)
        else:
            is_checked = self.earlier.get("reviewed", True) or not settings.review
            is_done = self.earlier["settings"] == settings.recipe and is_checked
        is_numbered = not FORMATS[settings.format].multipage
        if not is_done or (is_numbered and self.earlier["pages"] != len(self.earlier["outputs"])):
            return None
        names = self.naming.outputs(FORMATS[settings.format], self.earlier["pages"])
        return self.earlier if names == [output["path"] for output in self.earlier["outputs"]] else None


class Result(NamedTuple):
    """For a whole file, nothing but a record with no error means that the earlier outputs still hold."""

    record: Record
    temporaries: tuple[str, ...] = ()  # one for each of the record's outputs
    pages_to_spread: Sequence[int] = ()


class Runner(Protocol):
    """Carries out tasks, here or on a cluster."""

    def capacity(self) -> int:
        """How many tasks in flight keep every worker fed."""

    def submit(self, task: Task) -> None: ...

    def take(self, wait: bool) -> tuple[Task, Result] | None:
        """A task that has finished, if there is one now or, with `wait`, soon."""

    def close(self) -> None:
        """Gives up the tasks in flight."""


def failure(task: Task, settings: Settings, error: Exception) -> Result:
    """Whatever went wrong costs this file only; but a full disk would fail all the rest, and is raised."""
    folder = (task.output / task.naming.stem).parent
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        raise OSError(error.errno, error.strerror, str(folder)) from error
    if isinstance(error, UnreadableError | RefusedError | ValueError):
        cause = str(error)
    elif isinstance(error, MemoryError):
        cause = "out of memory; try fewer --workers"
    elif isinstance(error, OSError):
        cause = f"cannot write its result in {folder}: {error.strerror or error}"
    else:
        cause = f"{type(error).__name__}: {error}"
    return Result(task.record(settings, cause))
