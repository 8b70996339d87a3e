"""Takes one file from its source to its results under temporary names, in a worker process."""

import contextlib
import itertools
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from gpubin.api.review import review
from gpubin.io.page import Page
from gpubin.io.read import UnreadableError, open_scan
from gpubin.io.write import FORMATS
from gpubin.jobs import temporary_files
from gpubin.jobs.overwrite_policy import check_ours, check_same_source
from gpubin.jobs.pipeline_threads import read_ahead
from gpubin.jobs.record import File, Mark, Record, describe
from gpubin.jobs.settings import Settings
from gpubin.jobs.task import Result, Task, failure
from gpubin.steps.scale import greatest_growth


class Converter:
    """`reserve` is told the pixels that a file will hold, and returns when there is room for them."""

    def __init__(
        self,
        settings: Settings,
        binarize: Callable[[NDArray[Any]], NDArray[Any]],
        reserve: Callable[[int], object],
        review_backend: str,
    ) -> None:
        self._settings, self._format = settings, FORMATS[settings.format]
        self._binarize, self._reserve, self._review_backend = binarize, reserve, review_backend

    def __call__(self, task: Task) -> Result:
        made: list[Path] = []
        try:
            return self._convert(task, made)
        except Exception as error:
            temporary_files.discard(made)
            return failure(task, self._settings, error)

    def _convert(self, task: Task, made: list[Path]) -> Result:
        settings, start, path = self._settings, time.perf_counter(), Path(task.source.place)
        with contextlib.ExitStack() as stack:
            # Opened before it is hashed, so that a page over the limit is refused from its header.
            scan = stack.enter_context(
                open_scan(path, max_pixels=settings.max_pixels, rotate=settings.rotate)
            )
            source = _describe_source(path)
            if confirmed := self._confirm(task, source):
                return Result(confirmed)
            names = task.naming.outputs(self._format, scan.page_count)
            if not settings.overwrite:
                _check_targets(task, names, source)
            self._reserve(scan.largest_page * min(scan.page_count, 2) * greatest_growth(settings.scale))
            pages = scan.pages()
            if scan.page_count > 1:
                pages = stack.enter_context(contextlib.closing(read_ahead(pages)))
            marks: list[Mark] = []
            results = self._results(pages, marks)
            for name in names:
                made.append(temporary_files.new_path(task.output, name))
                with made[-1].open("xb") as file:
                    self._format.encode(file, results if len(names) == 1 else itertools.islice(results, 1))
        record = task.record(settings)
        record["source"], record["pages"], record["review"] = source, scan.page_count, marks
        record["outputs"] = [describe(temporary, name) for temporary, name in zip(made, names, strict=True)]
        record["backend"], record["seconds"] = settings.backend, round(time.perf_counter() - start, 4)
        return Result(record, tuple(made))

    def _results(self, pages: Iterator[Page], marks: list[Mark]) -> Iterator[Page]:
        polarity, dpi = self._settings.polarity, self._settings.dpi
        for number, page in enumerate(pages, 1):
            result = self._binarize(page.pixels)
            factor = len(result) // len(page.pixels)
            if reasons := review(
                page.pixels, result[::factor, ::factor], polarity=polarity, backend=self._review_backend
            ):
                marks.append(Mark(page=number, reasons=list(reasons)))
            page = page._replace(dpi=(dpi, dpi) if dpi else page.dpi).with_pixels(result)  # frees the scan
            yield page

    def _confirm(self, task: Task, source: File) -> Record | None:
        """The earlier record with new stamps, if its files were only touched, copied or moved."""
        earlier = task.repeats(self._settings)
        if earlier is None or earlier["source"]["sha256"] != source["sha256"]:
            return None
        outputs = []
        for recorded in earlier["outputs"]:
            path = task.output / recorded["path"]
            if (
                not path.is_file()
                or (now := describe(path, recorded["path"]))["sha256"] != recorded["sha256"]
            ):
                return None
            outputs.append(now)
        return {**earlier, "source": source, "outputs": outputs}


def _describe_source(path: Path) -> File:
    try:
        return describe(path, str(path), is_source=True)
    except OSError as error:
        raise UnreadableError(f"cannot read it: {error.strerror}; check the disk") from error


def _check_targets(task: Task, names: list[str], source: File) -> None:
    recorded = {output["path"]: output for output in task.earlier["outputs"]} if task.earlier else {}
    for name in names:
        check_ours(task.output / name, recorded.get(name))
    if task.earlier:
        for name in recorded:
            check_same_source(task.output / name, task.earlier, source)
