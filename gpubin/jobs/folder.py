"""A job: decides which files need work, hands them to workers, and publishes what comes back.

Only this process, which holds the manifest's lock, ever changes a result. So a task that ran twice, or a
worker that outlived its job, can leave a temporary file behind, but nothing worse.
"""

import contextlib
import os
import sqlite3
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from gpubin.backends.threads import num_threads
from gpubin.io.kinds import FORMAT_NAMES
from gpubin.io.read import large_scans_allowed
from gpubin.io.write import FORMATS
from gpubin.jobs import temporary_files
from gpubin.jobs.catalog import Catalog, Naming
from gpubin.jobs.long_files import checkpoints
from gpubin.jobs.long_files.spreader import Spreader
from gpubin.jobs.manifest import NAME, Manifest
from gpubin.jobs.overwrite_policy import RefusedError, check_replaceable, check_same_source, identity
from gpubin.jobs.pool import LocalRunner
from gpubin.jobs.record import Record, is_untouched, new_record
from gpubin.jobs.settings import Settings
from gpubin.jobs.sources import Search, Source
from gpubin.jobs.task import Result, Runner, Task, failure

_MOST_WORKERS = 4096


class Outcome(NamedTuple):
    source: Path  # as the user spelt it
    record: Record
    is_unchanged: bool = False  # an earlier run's result still holds


class FolderJob:
    """Making the job finds all that can be wrong with it as a whole, and locks the output folder."""

    def __init__(
        self,
        inputs: Sequence[Path],
        output: Path,
        settings: Settings,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        if output.exists() and not output.is_dir():
            raise NotADirectoryError(
                f"the output {output} is a file; give a folder, or a name that ends in .pdf, .tif or .png"
            )
        if settings.only_marked and not (output / NAME).is_file():
            raise FileNotFoundError(
                f"{output} has no {NAME}, and so no marked pages; run the whole job first"
            )
        self._settings, self._format = settings, FORMATS[settings.format]
        self._output = Path(os.path.realpath(output))
        self._search = Search(inputs, output)
        is_cuda = scheduler is None and settings.resolved_backend() == "cuda"
        with contextlib.ExitStack() as stack, scratch_errors():
            with large_scans_allowed():
                self._catalog = Catalog(self._search, self._format)
            stack.callback(self._catalog.close)
            if not len(self):
                folders = ", ".join(map(str, inputs))
                raise FileNotFoundError(f"no images in {folders}; gpubin looks for {FORMAT_NAMES} files")
            self._check_sources(self._catalog)
            self._runner: Runner
            if scheduler is None:
                # On a GPU each worker waits for its page, so more of them keep the CPUs and batches full.
                workers = min(workers or num_threads() * (2 if is_cuda else 1), _MOST_WORKERS)
                threads = max(1, num_threads() // min(workers, len(self)))
                self._runner = LocalRunner(settings, workers, threads=threads)
            else:
                self._runner = _cluster_runner(scheduler, settings, self._output, workers)
            self._spreader = Spreader(self._runner)
            with contextlib.ExitStack() as on_error:
                on_error.callback(self._runner.close)
                _make_folder(output)
                self.manifest = Manifest(output)
                on_error.pop_all()
            # In reverse: the workers stop, then their temporary files go, and only then is the lock let go.
            stack.callback(self.manifest.close)
            stack.callback(self._sweep)
            stack.callback(self._runner.close)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._stack.close()

    def __len__(self) -> int:
        """How many outcomes `run` gives."""
        return len(self._search.unlistable) + len(self._catalog)

    @property
    def passed_over(self) -> int:
        return self._search.passed_over

    def run(self) -> Generator[Outcome, None, None]:
        """Gives each file's outcome as it finishes. Raises OSError or WorkerError if none can go on."""
        self._sweep()
        for error in self._search.unlistable:
            cause = f"cannot list the folder: {error.strerror}"
            record = new_record(None, os.path.realpath(error.filename), self._settings.recipe, cause)
            self.manifest.append(record)
            yield Outcome(Path(error.filename), record)
        with scratch_errors():
            for outcome in self._convert():
                if outcome.record["error"] is None:
                    self._catalog.note_read(outcome.record["source"]["path"])
                yield outcome
            for unread in self._catalog.unread():  # last, when it is known which of their twins were read
                record = new_record(None, unread.place, self._settings.recipe, unread.cause)
                if unread.twin:
                    record["read_instead"] = unread.twin
                self.manifest.append(record)
                yield Outcome(Path(unread.path), record)
        if not self._settings.is_book:  # which waits for its failed files to be mended
            checkpoints.discard_all(self._output)

    def _check_sources(self, catalog: Catalog) -> None:
        """A subclass's chance to refuse the job before anything is written."""

    def _convert(self) -> Iterator[Outcome]:
        spreader = self._spreader
        for started, (source, naming) in enumerate(self._catalog.named(self._had), 1):
            if outcome := self._start(source, naming, files_left=len(self) - started):
                yield outcome
            while not spreader.is_idle():
                if finished := spreader.take(wait=spreader.is_full()):
                    yield self._finish(*finished)
                elif not spreader.is_full():
                    break
        while not spreader.is_idle():
            if finished := spreader.take(wait=True):
                yield self._finish(*finished)

    def _had(self, source: Source, stem: str) -> bool:
        entry = self.manifest.find(stem + self._format.suffix)
        return entry is not None and entry.record["source"]["path"] == source.place

    def _start(self, source: Source, naming: Naming, files_left: int) -> Outcome | None:
        """Submits the file, unless its outcome is known without reading it."""
        name = naming.stem + self._format.suffix
        entry = self.manifest.find(name)
        task = Task(source, naming, self._output, entry.record if entry else None)
        if self._settings.only_marked and entry is None:
            cause = f"it has no result {name} to redo; give the first job's inputs and format, or resume it"
            return self._finish(task, Result(task.record(self._settings, cause)))
        if entry and not entry.failed_since and self._still_holds(task):
            return Outcome(Path(source.path), entry.record, is_unchanged=True)
        target = self._target(name)
        try:
            if not _is_free(target) and (self._format.multipage or self._catalog.is_input(target)):
                self._check_replaceable(target)
            if not os.path.isdir(folder := os.path.dirname(target)):
                os.makedirs(folder, exist_ok=True)
        except (RefusedError, OSError) as error:
            return self._finish(task, failure(task, self._settings, error))
        self._spreader.submit(task, files_left)
        return None

    def _still_holds(self, task: Task) -> bool:
        earlier = task.repeats(self._settings)
        return (
            earlier is not None
            and earlier["source"]["path"] == task.source.place
            and is_untouched(task.source.place, earlier["source"], is_source=True)
            and all(is_untouched(self._target(output["path"]), output) for output in earlier["outputs"])
        )

    def _finish(self, task: Task, result: Result) -> Outcome:
        record, source = result.record, Path(task.source.path)
        if not result.temporaries:
            self.manifest.append(record)
            return Outcome(source, record, is_unchanged=record["error"] is None)
        names = [output["path"] for output in record["outputs"]]
        try:
            for name in names:
                if not _is_free(target := self._target(name)):
                    self._check_replaceable(target)
                    if not self._settings.overwrite and (maker := self.manifest.find(name)):
                        check_same_source(target, maker.record, record["source"])
        except RefusedError as error:
            return self._abandon(task, result, error)
        # The record comes first. After a kill in between, its stamps do not match, and the file is redone;
        # the other way round, there would be a result that nothing ties to its source.
        self.manifest.append(record)
        try:
            for temporary, name in zip(result.temporaries, names, strict=True):
                os.replace(temporary, self._target(name))
        except OSError as error:
            return self._abandon(task, result, error)
        self._remove_surplus(task, set(names))
        if record["pages"] >= checkpoints.LEAST_PAGES:
            checkpoints.Checkpoints(self._output, record["source"], self._settings).discard()
        return Outcome(source, record)

    def _abandon(self, task: Task, result: Result, error: Exception) -> Outcome:
        temporary_files.discard(result.temporaries)
        return self._finish(task, failure(task, self._settings, error))

    def _remove_surplus(self, task: Task, names: set[str]) -> None:
        """The numbered pages of a source that has become shorter would pass for its own."""
        if task.earlier and task.earlier["source"]["path"] == task.source.place:
            for output in task.earlier["outputs"]:
                path = self._output / output["path"]
                if output["path"] in names or self._catalog.is_input(path) or not is_untouched(path, output):
                    continue
                maker = self.manifest.find(output["path"])
                if maker and maker.record["source"]["path"] == task.source.place:
                    temporary_files.discard([path])

    def _target(self, name: str) -> str:
        return os.path.join(self._output, name)

    def _check_replaceable(self, target: str) -> None:
        check_replaceable(target, is_input=self._catalog.is_input(target))

    def _sweep(self) -> None:
        with scratch_errors():
            temporary_files.sweep(self._output, self._catalog.folders())


def _is_free(target: str) -> bool:
    """Then there is nothing to protect, and one look has done for all the checks."""
    return identity(target) is None


def _cluster_runner(address: str, settings: Settings, output: Path, workers: int | None) -> Runner:
    if not isinstance(address, str) or not address.strip():  # with none, Dask would start a cluster
        raise ValueError(f"scheduler must be an address such as tcp://host:8786, not {address!r}")
    try:
        from gpubin.jobs.cluster import ClusterRunner
    except ImportError as error:
        raise ImportError(f"a scheduler needs Dask ({error}); install gpubin with its dask extra") from error
    return ClusterRunner(address, settings, output, workers)


def _make_folder(output: Path) -> None:
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise type(error)(f"cannot make the folder {output}: {error.strerror}") from error


@contextlib.contextmanager
def scratch_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise OSError(
            f"cannot keep the list of files in a temporary file ({error}); set TMPDIR to a folder with room"
        ) from error
