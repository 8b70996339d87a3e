"""A folder job that makes a part for each source, and the binding of those parts into one file."""

import contextlib
import dataclasses
import os
import shutil
import sqlite3
import warnings
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

from gpubin.io.atomic import sync
from gpubin.jobs import temporary_files
from gpubin.jobs.book.order import Order
from gpubin.jobs.book.replacing import check_book, check_redo
from gpubin.jobs.book.work_folder import has_work_folder, part_records, work_folder
from gpubin.jobs.catalog import Catalog
from gpubin.jobs.folder import FolderJob, Outcome, scratch_errors
from gpubin.jobs.long_files import checkpoints
from gpubin.jobs.record import Record, describe
from gpubin.jobs.scratch import packed, scratch_tables, unpacked
from gpubin.jobs.settings import Settings

_DRAFT = ".gpubin-book.part"  # one name will do, since the folder is locked


class BookJob(FolderJob):
    """The book is written at the end of `run`, and only if no file has failed.

    The work folder stays, for the next run and the review; but not if the job `is_transient`, as one from a pipe
    is, nor for a single page with no mark.
    """

    def __init__(
        self,
        inputs: Sequence[Path],
        book: Path,
        settings: Settings,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        is_transient: bool = False,
    ) -> None:
        if settings.only_marked and not has_work_folder(book):
            raise FileNotFoundError(f"no pages of {book} are marked; run the whole job first")
        self._book, self._may_overwrite, self._is_transient = book, settings.overwrite, is_transient
        self._order, self._is_worth_keeping = Order(inputs), True
        # The overwrite policy is for the book. Its parts are the job's own.
        settings = dataclasses.replace(settings, overwrite=True, is_book=True)
        super().__init__(inputs, work_folder(book), settings, workers=workers, scheduler=scheduler)

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        if not self._is_worth_keeping:
            shutil.rmtree(self._output, ignore_errors=True)

    def run(self) -> Generator[Outcome, None, None]:
        schema = """
            CREATE TABLE parts (name PRIMARY KEY, rank, key, sha256) WITHOUT ROWID;
            CREATE TABLE sources (place_or_sha256 PRIMARY KEY) WITHOUT ROWID;
        """
        with scratch_errors(), contextlib.closing(scratch_tables(schema)) as parts:
            pages, has_gap, is_reviewed = 0, False, False
            for outcome in super().run():
                record = outcome.record
                if record["error"] is None:
                    (part,) = record["outputs"]
                    row = packed(part["path"]), *self._order.key(outcome.source), part["sha256"]
                    parts.execute("INSERT INTO parts VALUES (?, ?, ?, ?)", row)
                    parts.executemany("INSERT OR IGNORE INTO sources VALUES (?)", _identities(record))
                    pages += record["pages"]
                    is_reviewed |= bool(record["review"]) or "redone" in record
                elif "read_instead" not in record:
                    has_gap = True
                yield outcome
            if has_gap:
                self._is_worth_keeping = os.listdir(self._output) != [self.manifest.path.name]
                return
            in_order = parts.execute("SELECT name, sha256 FROM parts ORDER BY rank, key")
            is_update = self._book.exists() and not self._may_overwrite
            self._bind(self._checked(unpacked(name), checksum) for name, checksum in in_order)
            self._drop_other_parts(parts, is_update)
        checkpoints.discard_all(self._output)
        self._is_worth_keeping = not self._is_transient and (pages > 1 or is_reviewed)

    def _drop_other_parts(self, parts: sqlite3.Connection, is_update: bool) -> None:
        """Scans may be gone by accident, as with a disk that is not mounted, so their loss is told."""
        first, files, pages = "", 0, 0
        for record in part_records(self._book):
            name = str(record["name"])
            if not parts.execute("SELECT 1 FROM parts WHERE name = ?", [packed(name)]).fetchone():
                temporary_files.discard([self._output / name])
                if not any(
                    parts.execute("SELECT ? IN sources", key).fetchone()[0] for key in _identities(record)
                ):
                    first, files, pages = (
                        first or record["source"]["path"],
                        files + 1,
                        pages + record["pages"],
                    )
        if files and is_update:
            others = f" and {files - 1:,} more" if files > 1 else ""
            message = f"{self._book} has lost {pages:,} of its pages, whose scans are gone: {first}{others}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _check_sources(self, catalog: Catalog) -> None:
        if not self._format.multipage and (files := sum(1 for _ in catalog.places())) > 1:
            raise ValueError(
                f"a PNG holds one page, and there are {files} files; write a PDF, a TIFF or a folder"
            )
        if self._settings.only_marked:
            check_redo(self._book, catalog)
        check_book(self._book, catalog, self._may_overwrite)

    def _checked(self, name: str, checksum: str) -> Path:
        part = self._output / name
        if describe(part, name)["sha256"] != checksum:
            part.unlink()
            raise OSError(f"{part} was damaged, and has been deleted; check the disk")
        return part

    def _bind(self, parts: Iterator[Path]) -> None:
        draft = self._output / _DRAFT
        try:
            with draft.open("wb") as file:
                self._format.encode(file, (page for part in parts for page in self._format.read_back(part)))
            sync(draft)
            check_book(self._book, self._catalog, self._may_overwrite)  # again, as hours may have passed
            draft.replace(self._book)
        except ValueError as error:  # too long for its format
            raise OSError(f"cannot make {self._book}: {error}") from error
        except OSError as error:
            if error.errno is None:
                raise
            raise OSError(error.errno, error.strerror, str(self._book)) from error
        finally:
            temporary_files.discard([draft])


def _identities(record: Record) -> list[tuple[bytes]]:
    """A source is the same if it lies where it lay, or holds what it held."""
    return [(packed(record["source"]["path"]),), (packed(str(record["source"]["sha256"])),)]
