"""The finished pages of a long source, which workers leave for each other and a killed run for the next.

Each is a one-page file, and a JSON file with its version, its checksum and its marks. They are only ever a
saving: one that is missing or torn is made again. So they need no sync, no rename and no lock.
"""

import contextlib
import hashlib
import io
import json
import shutil
from pathlib import Path
from typing import NamedTuple

from gpubin.io.coded import CodedPage
from gpubin.io.page import Page
from gpubin.io.write import FORMATS
from gpubin.jobs.record import File, Mark
from gpubin.jobs.settings import Settings
from gpubin.jobs.temporary_files import CHECKPOINTS

VERSION = 1
LEAST_PAGES = 4  # fewer are not worth the files


class Checkpoint(NamedTuple):
    data: bytes  # a file of one page
    marks: list[Mark]


class Checkpoints:
    def __init__(self, output: Path, source: File, settings: Settings) -> None:
        identity = json.dumps(
            [source["sha256"], settings.recipe, settings.review], sort_keys=True, default=str
        )
        self._folder = output / CHECKPOINTS / hashlib.sha256(identity.encode()).hexdigest()
        self._format = FORMATS[settings.format]

    def load(self, number: int) -> Checkpoint | None:
        page, note = self._paths(number)
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            stored, data = json.loads(note.read_bytes()), page.read_bytes()
            is_whole = stored["sha256"] == hashlib.sha256(data).hexdigest()
            if stored["checkpoint"] == VERSION and is_whole and isinstance(stored["review"], list):
                return Checkpoint(data, stored["review"])
        return None

    def save(self, number: int, result: Page | CodedPage, marks: list[Mark]) -> Checkpoint:
        self._format.encode(file := io.BytesIO(), [result])
        data, (page, note) = file.getvalue(), self._paths(number)
        stored = {"checkpoint": VERSION, "sha256": hashlib.sha256(data).hexdigest(), "review": marks}
        # A copy of this source has the same folder, which is discarded when that one is done.
        with contextlib.suppress(FileNotFoundError, FileExistsError):
            self._folder.mkdir(parents=True, exist_ok=True)
            page.write_bytes(data)
            note.write_text(json.dumps(stored), encoding="ascii")
        return Checkpoint(data, marks)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _paths(self, number: int) -> tuple[Path, Path]:
        return self._folder / f"{number}{self._format.suffix}", self._folder / f"{number}.json"


def discard_all(output: Path) -> None:
    shutil.rmtree(output / CHECKPOINTS, ignore_errors=True)
