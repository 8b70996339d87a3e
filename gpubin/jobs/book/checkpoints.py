"""The finished pages of a book's multi-page source, which a killed run leaves for the next.

Each is a one-page file, and a JSON file with its version, its checksum and its marks. They are only ever a
saving: one that cannot be used is made again.
"""

import contextlib
import hashlib
import json
from collections.abc import Callable, Generator
from pathlib import Path

from gpubin.io.atomic import staged
from gpubin.io.coded import CodedPage
from gpubin.io.page import Page
from gpubin.io.read import Scan
from gpubin.io.write import FORMATS
from gpubin.jobs.pipeline_threads import read_ahead
from gpubin.jobs.record import File, Mark, describe
from gpubin.jobs.settings import Settings

FOLDER = ".gpubin-pages"
VERSION = 1


class Checkpoints:
    def __init__(self, output: Path, source: File, settings: Settings) -> None:
        identity = json.dumps(
            [source["sha256"], settings.recipe, settings.review], sort_keys=True, default=str
        )
        self._folder = output / FOLDER / hashlib.sha256(identity.encode()).hexdigest()
        self._format = FORMATS[settings.format]

    def results(
        self, scan: Scan, make: Callable[[Page, int, list[Mark]], Page | CodedPage], marks: list[Mark]
    ) -> Generator[CodedPage, None, None]:
        numbers = range(1, scan.page_count + 1)
        # Judged once and in order, by the thread that decodes: each is a page to do, or the marks of one done.
        states = (self._marks(n) if self._is_sound(n) else scan.page(n - 1) for n in numbers)
        with contextlib.closing(read_ahead(states)) as ahead:
            for number, state in zip(numbers, ahead, strict=True):
                own = state if isinstance(state, list) else []
                if isinstance(state, Page):
                    self._save(number, make(state, number, own), own)
                marks += own
                yield from self._format.read_back(self._paths(number)[0])

    def _paths(self, number: int) -> tuple[Path, Path]:
        return self._folder / f"{number}{self._format.suffix}", self._folder / f"{number}.json"

    def _is_sound(self, number: int) -> bool:
        page, note = self._paths(number)
        try:
            stored = json.loads(note.read_bytes())
            is_whole = stored["sha256"] == describe(page, "")["sha256"] and isinstance(stored["review"], list)
            return bool(stored["checkpoint"] == VERSION and is_whole)
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def _marks(self, number: int) -> list[Mark]:
        return list(json.loads(self._paths(number)[1].read_bytes())["review"])

    def _save(self, number: int, result: Page | CodedPage, marks: list[Mark]) -> None:
        with staged(self._paths(number)) as (page, note):
            with page.open("xb") as file:
                self._format.encode(file, [result])
            stored = {"checkpoint": VERSION, "sha256": describe(page, "")["sha256"], "review": marks}
            note.write_text(json.dumps(stored), encoding="ascii")
