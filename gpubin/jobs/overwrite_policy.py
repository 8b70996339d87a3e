"""Decides which existing files a job may replace."""

import os
from collections.abc import Iterable
from pathlib import Path

from gpubin.io.kinds import HEAD_SIZE, format_of
from gpubin.io.mark import written_by_gpubin
from gpubin.io.read import UnreadableError, open_scan
from gpubin.jobs.record import File, Record


class RefusedError(Exception):
    """Writing a result would destroy something."""


class OverwritePolicy:
    """The checks of a command that keeps no manifest."""

    def __init__(self, inputs: Iterable[Path], overwrite: bool) -> None:
        self._inputs = set(map(identity, inputs)) - {None}
        self._overwrite = overwrite

    def check(self, target: Path) -> None:
        check_replaceable(target, is_input=identity(target) in self._inputs)
        if not self._overwrite:
            check_ours(target)


def identity(path: str | Path) -> str | None:
    """The same for one file under any spelling of its path, and through links."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return f"{status.st_dev}:{status.st_ino}"


def check_replaceable(target: str | Path, *, is_input: bool) -> None:
    """What not even --overwrite allows."""
    if is_input:
        raise RefusedError(f"its result would replace the input {target}; choose another output folder")
    if os.path.isdir(target):
        raise RefusedError(f"{target} is a folder; move it, or choose another output folder")


def check_ours(target: Path, recorded: File | None = None) -> None:
    if not os.path.exists(target) or written_by_gpubin(target):
        return
    if recorded is None or not _is_remnant(target, recorded):
        raise RefusedError(f"{target} exists and gpubin did not write it; pass --overwrite to replace it")


def check_same_source(target: str | Path, maker: Record, source: File) -> None:
    """A source is the same if it lies where it lay, or holds what it held."""
    earlier = maker["source"]
    if earlier["path"] != source["path"] and earlier["sha256"] != source["sha256"] and os.path.exists(target):
        raise RefusedError(
            f"{target} was made from another file, {earlier['path']}; "
            "choose another output folder, or pass --overwrite to replace it"
        )


def _is_remnant(target: Path, recorded: File) -> bool:
    """Whether this is a recorded result that was damaged, mark and all, and not somebody's file."""
    if not target.is_file() or target.stat().st_size > (recorded["bytes"] or 0):
        return False
    with target.open("rb") as file:
        head = file.read(HEAD_SIZE)
    if format_of(head) is None:
        return not any(head)
    try:
        with open_scan(target) as scan:
            for _ in scan.pages():
                pass
    except UnreadableError:
        return True
    return False
