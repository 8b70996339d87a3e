"""Takes one file from its source to its results under temporary names, in a worker process."""

import contextlib
import itertools
import sys
import time
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpubin.api.inputs import as_page
from gpubin.api.pictures import on_the_host
from gpubin.api.review import verdict
from gpubin.io.coded import CodedPage, coded, coded_picture
from gpubin.io.page import Dpi, Page
from gpubin.io.pdf import POINTS_PER_INCH
from gpubin.io.read import Scan, UnreadableError, open_scan
from gpubin.io.write import FORMATS
from gpubin.jobs import temporary_files
from gpubin.jobs.book.checkpoints import Checkpoints
from gpubin.jobs.marks import after_redo, new_mark, pages_to_redo
from gpubin.jobs.overwrite_policy import RefusedError, check_ours, check_same_source
from gpubin.jobs.pipeline_threads import read_ahead
from gpubin.jobs.record import File, Mark, Record, describe
from gpubin.jobs.settings import Settings
from gpubin.jobs.task import Result, Task, failure
from gpubin.pictures.photographs import Photograph, find_photographs, halftoned, painted_out
from gpubin.steps.scale import greatest_growth


class Converter:
    """`reserve` is told the pixels that a file will hold, and returns when there is room for them.

    `progress` is called after each page, and restarts the time limit.
    """

    def __init__(
        self,
        settings: Settings,
        binarize: Callable[[NDArray[Any]], NDArray[Any]],
        reserve: Callable[[int], object],
        progress: Callable[[], object],
        review_backend: str,
    ) -> None:
        self._settings, self._format = settings, FORMATS[settings.format]
        self._binarize, self._reserve, self._review_backend = binarize, reserve, review_backend
        self._progress = progress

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
            if settings.is_book and scan.page_count > 1 and not self._format.multipage:
                raise RefusedError(
                    f"it has {scan.page_count} pages, and a PNG holds one; write a PDF, a TIFF or a folder"
                )
            source = _describe_source(path)
            if confirmed := _confirmed(task.repeats(settings), source, task.output):
                return Result(confirmed)
            names = task.naming.outputs(self._format, scan.page_count)
            if not settings.overwrite:
                _check_targets(task, names, source)
            self._reserve(scan.largest_page * min(scan.page_count, 2) * greatest_growth(settings.scale))
            marks: list[Mark] = []
            if settings.only_marked:
                earlier = _to_redo(task, source, names)
                redone = pages_to_redo(earlier, settings.recipe)
                mended = self._mended(scan, [task.output / name for name in names], redone, marks)
                results: Iterator[Page | CodedPage] = stack.enter_context(contextlib.closing(mended))
            elif settings.is_book and scan.page_count > 1:
                resumed = Checkpoints(task.output, source, settings).results(scan, self._result, marks)
                results = stack.enter_context(contextlib.closing(resumed))
            else:
                pages = scan.pages()
                if scan.page_count > 1:
                    pages = stack.enter_context(contextlib.closing(read_ahead(pages)))
                # Unlike a loop, `map` does not hold a scan while its result is encoded.
                results = map(self._result, pages, itertools.count(1), itertools.repeat(marks))
            results = map(self._announced, results)
            for name in names:
                made.append(temporary_files.new_path(task.output, name))
                with made[-1].open("xb") as file:
                    self._format.encode(file, results if len(names) == 1 else itertools.islice(results, 1))
        record = task.record(settings)
        record["source"], record["pages"], record["review"] = source, scan.page_count, marks
        record["outputs"] = [describe(temporary, name) for temporary, name in zip(made, names, strict=True)]
        record["backend"], record["seconds"] = settings.backend, round(time.perf_counter() - start, 4)
        if not settings.review:
            record["reviewed"] = False
        return Result(after_redo(record, earlier, redone) if settings.only_marked else record, tuple(made))

    def _announced(self, page: Page | CodedPage) -> Page | CodedPage:
        self._progress()
        return page

    def _result(self, page: Page, number: int, marks: list[Mark]) -> Page | CodedPage:
        settings = self._settings
        scan, result = page.pixels, self._binarize(page.pixels)
        factor, photographs = len(result) // len(scan), []
        if settings.pictures != "binarize":
            photographs = find_photographs(
                as_page(scan), settings.polarity, on_the_host(self._review_backend)
            )
        if photographs:  # they cannot be lost, so the review sees paper there
            scan = painted_out(scan, photographs, 1, np.median(scan[::8, ::8], axis=(0, 1)))
            result = painted_out(result, photographs, factor, 255)
        mark = Mark(page=number, reasons=[])
        if settings.review:
            mark = new_mark(number, verdict(scan, result, settings.polarity, self._review_backend))
        mark["reasons"][:0] = page.doubts  # damage in the file is told even without a review
        if mark["reasons"]:
            marks.append(mark)
        if settings.pictures == "dither":
            result = halftoned(result, photographs, factor)
        page = page._replace(dpi=self._scans_dpi(page)).with_pixels(result)
        return _with_pictures(page, photographs, factor) if settings.pictures == "keep" else page

    def _scans_dpi(self, page: Page) -> Dpi | None:
        if dpi := self._settings.dpi:
            return dpi, dpi
        if page.dpi is None and self._settings.format == "pdf":  # so that no scale changes the page's size
            return POINTS_PER_INCH, POINTS_PER_INCH
        return page.dpi

    def _mended(
        self, scan: Scan, outputs: list[Path], redone: set[int], marks: list[Mark]
    ) -> Generator[Page | CodedPage, None, None]:
        """The pages of the earlier outputs, with these made anew."""
        for number, earlier in enumerate(self._earlier_pages(outputs), 1):
            yield self._result(scan.page(number - 1), number, marks) if number in redone else earlier

    def _earlier_pages(self, outputs: list[Path]) -> Iterator[Page | CodedPage]:
        for path in outputs:
            if self._format.multipage:
                yield from self._format.read_back(path)
            else:
                with open_scan(path, max_pixels=sys.maxsize) as earlier:
                    yield earlier.page(0)


def _with_pictures(page: Page, photographs: list[Photograph], factor: int) -> CodedPage:
    """They keep the scan's resolution, whatever the scale."""
    pictures = []
    for each in photographs:
        box = each.left, each.top, *each.inside.shape[::-1]
        pictures.append(coded_picture(each.pixels, each.inside, tuple(side * factor for side in box)))
    return coded(page)._replace(pictures=tuple(pictures))


def _confirmed(earlier: Record | None, source: File, folder: Path) -> Record | None:
    """The earlier record with new stamps, if its files were only touched, copied or moved."""
    if earlier is None or earlier["source"]["sha256"] != source["sha256"]:
        return None
    outputs = []
    for recorded in earlier["outputs"]:
        path = folder / recorded["path"]
        if not path.is_file() or (now := describe(path, recorded["path"]))["sha256"] != recorded["sha256"]:
            return None
        outputs.append(now)
    return {**earlier, "source": source, "outputs": outputs}


def _to_redo(task: Task, source: File, names: list[str]) -> Record:
    earlier = _confirmed(task.earlier, source, task.output)
    if earlier is None or names != [output["path"] for output in earlier["outputs"]]:
        raise RefusedError(
            "it or its result has changed since it was reviewed; resume the first job, then redo"
        )
    return earlier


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
