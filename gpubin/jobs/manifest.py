"""The manifest of an output folder: JSON Lines, only ever appended to, by the one job that holds its lock."""

import contextlib
import errno
import json
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gpubin.jobs.record import VERSION, Record, is_sound
from gpubin.jobs.scratch import packed, scratch_tables

NAME = "gpubin-manifest.jsonl"
_LINE_START = b'{"manifest":'
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)


class Entry(NamedTuple):
    record: Record  # the last success
    failed_since: bool


class Manifest:
    def __init__(self, folder: Path) -> None:
        self.path = folder / NAME
        with contextlib.ExitStack() as stack:
            # Unbuffered, so that a record is the system's before its files appear.
            self._file = stack.enter_context(self.path.open("a+b", buffering=0))
            _lock(self._file.fileno(), folder)
            self._reader = stack.enter_context(self.path.open("rb"))
            self._index = scratch_tables("CREATE TABLE lines (name PRIMARY KEY, at, failed) WITHOUT ROWID")
            stack.callback(self._index.close)
            self._end = self._load()
            self._stack = stack.pop_all()

    def close(self) -> None:
        with self._stack, contextlib.suppress(OSError):  # a lost line only means that its file is redone
            os.fsync(self._file.fileno())

    def find(self, name: str) -> Entry | None:
        """What last made the result, or the numbered page, of this name."""
        row = self._index.execute("SELECT at, failed FROM lines WHERE name = ?", [packed(name)]).fetchone()
        if row is None:
            return None
        self._reader.seek(row[0])
        return Entry(json.loads(self._reader.readline()), bool(row[1]))

    def append(self, record: Record) -> None:
        line = rest = _ENCODER.encode(record).encode("ascii") + b"\n"
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from error
        self._note(record, self._end)
        self._end += len(line)

    def _note(self, record: Record, at: int) -> None:
        if record["name"] is None:
            return
        if record["error"] is not None:  # the earlier result is still there, and still its source's
            self._index.execute("UPDATE lines SET failed = 1 WHERE name = ?", [packed(record["name"])])
            return
        names = {record["name"], *(output["path"] for output in record["outputs"])}
        self._index.executemany("REPLACE INTO lines VALUES (?, ?, 0)", [(packed(name), at) for name in names])

    def _load(self) -> int:
        """Indexes the lines, cuts off a torn last one, and gives the size that is left."""
        end, is_ours = 0, _starts_as_ours(self._reader)
        for line in self._reader:
            if not line.endswith(b"\n"):
                break
            if (record := _parse(line, self.path)) is not None:
                self._note(record, end)
                is_ours = True
            end += len(line)
        if not is_ours:
            raise FileExistsError(f"{self.path} is not a manifest; move it, or choose another output folder")
        if end < self._reader.seek(0, os.SEEK_END):  # the seek also drops the torn line from the buffer
            self._file.truncate(end)
        return end


def current_records(folder: Path) -> Iterator[Record]:
    """What made each result that is in the folder. It takes no lock, so a job may be running."""
    path = folder / NAME
    if not path.is_file():
        raise FileNotFoundError(f"{folder} has no {NAME}; give the output folder of `gpubin binarize`")
    schema = "CREATE TABLE lines (name PRIMARY KEY, at) WITHOUT ROWID"
    with path.open("rb") as file, contextlib.closing(scratch_tables(schema)) as index:
        at, is_ours = 0, _starts_as_ours(file)
        for line in file:
            if line.endswith(b"\n") and (record := _parse(line, path)):
                is_ours = True
                if record["name"] is not None and record["error"] is None:
                    index.execute("REPLACE INTO lines VALUES (?, ?)", [packed(record["name"]), at])
            at += len(line)
        if not is_ours:
            raise ValueError(f"{path} is not a manifest")
        for (at,) in index.execute("SELECT at FROM lines ORDER BY name"):
            file.seek(at)
            yield json.loads(file.readline())


def _starts_as_ours(file: BinaryIO) -> bool:
    start = file.read(len(_LINE_START)).rstrip(b"\0")  # a power cut can leave zeros
    file.seek(0)
    return _LINE_START.startswith(start)


def _parse(line: bytes, path: Path) -> Record | None:
    """A damaged line is passed over, and its file is redone."""
    try:
        record = json.loads(line)
        is_newer = record["manifest"] > VERSION
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    if is_newer:
        raise ValueError(
            f"{path} is of version {record['manifest']}, and this gpubin reads {VERSION}; "
            "upgrade gpubin, or choose another output folder"
        )
    return record if is_sound(record) else None


def _lock(descriptor: int, folder: Path) -> None:
    """The system lets go when the process ends, however it ends, so a lock is never stale."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 1 << 40, os.SEEK_SET)  # a locked byte cannot be read, so one past the end
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise BlockingIOError(
                f"another gpubin job is writing to {folder}; wait for it, or choose another output folder"
            ) from error
        warnings.warn(
            f"cannot lock {folder} ({error.strerror}); see to it that no second job writes there",
            RuntimeWarning,
            stacklevel=2,
        )
