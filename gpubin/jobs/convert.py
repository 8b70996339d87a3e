"""In a worker process: takes a file to its results under temporary names, or a part of one to checkpoints."""

import contextlib
import itertools
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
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
from gpubin.io.read import Scan
from gpubin.io.write import FORMATS
from gpubin.jobs import temporary_files
from gpubin.jobs.long_files.checkpoints import LEAST_PAGES, Checkpoint, Checkpoints
from gpubin.jobs.long_files.open_source import OpenSource
from gpubin.jobs.marks import after_redo, new_mark, pages_to_redo
from gpubin.jobs.overwrite_policy import RefusedError, check_ours, check_same_source
from gpubin.jobs.pipeline_threads import read_ahead
from gpubin.jobs.record import File, Mark, Record, describe
from gpubin.jobs.settings import Settings
from gpubin.jobs.task import Result, Task, failure
from gpubin.pictures.photographs import Photograph, find_photographs, halftoned, painted_out
from gpubin.steps.scale import greatest_growth

_Finished = Page | CodedPage | bytes


class Converter:
    """`reserve` is told the pixels that a file will hold, and returns when there is room for them.

    `progress` is called after each of several pages, and restarts the time limit.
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
        self._kept: OpenSource | None = None

    def __call__(self, task: Task) -> Result:
        made: list[str] = []
        start = time.perf_counter()
        try:
            with contextlib.ExitStack() as stack:
                source = self._open(task)
                stack.callback(source.close)
                result = self._do_part(task, source) if task.part else self._convert(task, source, made)
                if task.part or result.pages_to_spread:
                    self._kept = source
                    stack.pop_all()
        except Exception as error:
            temporary_files.discard(made)
            return failure(task, self._settings, error)
        if made or self._kept:
            result.record["backend"] = self._settings.backend
            result.record["seconds"] = round(time.perf_counter() - start, 4)
        return result

    def close(self) -> None:
        if self._kept:
            self._kept.close()
        self._kept = None

    def _open(self, task: Task) -> OpenSource:
        if self._kept and self._kept.serves(task):
            source, self._kept = self._kept, None
            return source
        self.close()
        return OpenSource(task, self._settings)

    def _do_part(self, task: Task, source: OpenSource) -> Result:
        checkpoints = Checkpoints(task.output, source.file, self._settings)
        missing = [number for number in task.part if not checkpoints.load(number)]
        self._reserve_for(source.scan, missing)
        for _ in self._checkpointed(source, checkpoints, missing):
            self._progress()
        return Result(task.record(self._settings))

    def _convert(self, task: Task, source: OpenSource, made: list[str]) -> Result:
        settings, scan = self._settings, source.scan
        if settings.is_book and scan.page_count > 1 and not self._format.multipage:
            raise RefusedError(
                f"it has {scan.page_count} pages, and a PNG holds one; write a PDF, a TIFF or a folder"
            )
        if confirmed := _confirmed(task.repeats(settings), source.file, task.output):
            return Result(confirmed)
        names = task.naming.outputs(self._format, scan.page_count)
        if not settings.overwrite:
            _check_targets(task, names, source.file)
        record, marks = task.record(settings), list[Mark]()
        record["source"], record["pages"], record["review"] = source.file, scan.page_count, marks
        numbers: Sequence[int] = range(1, scan.page_count + 1)
        if earlier := _to_redo(task, source.file, names) if settings.only_marked else None:
            numbers = sorted(pages_to_redo(earlier, settings.recipe))
        # It rests on the file alone, so that the number of workers changes no byte of a result.
        if len(numbers) >= LEAST_PAGES:
            checkpoints = Checkpoints(task.output, source.file, settings)
            missing = [number for number in numbers if not checkpoints.load(number)]
            if task.may_spread(len(missing)) and not scan.is_copy:  # each worker would need room for its own
                return Result(record, pages_to_spread=missing)
            self._reserve_for(scan, missing)
            new = self._from_checkpoints(self._checkpointed(source, checkpoints, numbers), marks)
        else:
            self._reserve_for(scan, numbers)
            new = self._from_scan(scan, numbers, marks)
        with contextlib.closing(new):
            results = self._mended([task.output / name for name in names], numbers, new) if earlier else new
            self._write(task, names, map(self._announced, results) if scan.page_count > 1 else results, made)
        record["outputs"] = [describe(temporary, name) for temporary, name in zip(made, names, strict=True)]
        if not settings.review:
            record["reviewed"] = False
        return Result(after_redo(record, earlier, set(numbers)) if earlier else record, tuple(made))

    def _reserve_for(self, scan: Scan, numbers: Sequence[int]) -> None:
        largest = scan.largest_of(number - 1 for number in numbers)
        self._reserve(largest * min(len(numbers), 2) * greatest_growth(self._settings.scale))

    def _write(self, task: Task, names: list[str], pages: Iterator[_Finished], made: list[str]) -> None:
        for name in names:
            made.append(temporary_files.new_path(task.output, name))
            with open(made[-1], "xb") as file:
                self._format.encode(file, pages if len(names) == 1 else itertools.islice(pages, 1))

    def _announced(self, page: _Finished) -> _Finished:
        self._progress()
        return page

    def _from_scan(
        self, scan: Scan, numbers: Sequence[int], marks: list[Mark]
    ) -> Generator[_Finished, None, None]:
        pages = (scan.page(number - 1) for number in numbers)
        with contextlib.closing(read_ahead(pages) if len(numbers) > 1 else pages) as ahead:
            # Unlike a loop, `map` does not hold a scan while its result is encoded.
            yield from map(self._result, ahead, numbers, itertools.repeat(marks))

    def _checkpointed(
        self, source: OpenSource, checkpoints: Checkpoints, numbers: Sequence[int]
    ) -> Generator[Checkpoint, None, None]:
        """Makes those that are missing."""
        states = (checkpoints.load(number) or source.scan.page(number - 1) for number in numbers)
        with contextlib.closing(read_ahead(states)) as ahead:
            for number, state in zip(numbers, ahead, strict=True):
                if isinstance(state, Page):
                    source.check_unchanged()
                    marks: list[Mark] = []
                    state = checkpoints.save(number, self._result(state, number, marks), marks)
                yield state

    def _from_checkpoints(
        self, checkpoints: Generator[Checkpoint, None, None], marks: list[Mark]
    ) -> Generator[_Finished, None, None]:
        with contextlib.closing(checkpoints):
            for checkpoint in checkpoints:
                marks += checkpoint.marks
                yield from self._format.read_back(checkpoint.data)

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
        self, outputs: list[Path], numbers: Iterable[int], new: Iterator[_Finished]
    ) -> Iterator[_Finished]:
        """The pages of the earlier outputs, with the new ones in the place of these."""
        redone, earlier = set(numbers), itertools.chain.from_iterable(map(self._format.read_back, outputs))
        return (next(new) if number in redone else page for number, page in enumerate(earlier, 1))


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


def _check_targets(task: Task, names: list[str], source: File) -> None:
    recorded = {output["path"]: output for output in task.earlier["outputs"]} if task.earlier else {}
    for name in names:
        check_ours(task.output / name, recorded.get(name))
    if task.earlier:
        for name in recorded:
            check_same_source(task.output / name, task.earlier, source)
