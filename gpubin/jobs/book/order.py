"""The order of a book's sources."""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePath

from gpubin.jobs.scratch import packed

_NUMBER = re.compile(r"\d+")


class Order:
    """Inputs come as they were named, and a folder's files in natural order.

    But neighbours whose names are alike up to their first digit are sorted too, since a shell gives p1 p10 p2
    for p*.
    """

    def __init__(self, inputs: Sequence[Path]) -> None:
        self._ranks: dict[Path, int] = {}
        for path in _mended([Path(os.path.abspath(each)) for each in inputs], 0):
            self._ranks.setdefault(path, len(self._ranks))

    def key(self, source: Path) -> tuple[int, bytes]:
        path = Path(os.path.abspath(source))
        return next(self._ranks[each] for each in (path, *path.parents) if each in self._ranks), natural_key(
            path
        )


def _mended(paths: Iterable[Path], depth: int) -> Iterator[Path]:
    """Undoes a shell's order in the names at this depth, and then below each. The paths agree above it."""

    def name(path: Path) -> str:
        return path.parts[depth]

    def start(path: Path) -> str | None:
        if depth == len(path.parts):
            return None
        first, *rest = _NUMBER.split(name(path))
        return (first if rest else os.path.splitext(first)[0]).casefold()  # so that p.png goes with p1.png

    for shared, alike in itertools.groupby(paths, start):
        if shared is None:
            yield from alike
            continue
        in_order = sorted(alike, key=lambda path: natural_key(PurePath(name(path))))
        for _, below in itertools.groupby(in_order, name):
            yield from _mended(below, depth + 1)


def natural_key(path: PurePath) -> bytes:
    """Bytes that sort by the value of each number, and without regard to case. Equal paths alone have equal keys."""

    def by_value(number: re.Match[str]) -> str:
        digits = str(int(number[0]))
        return f"{len(digits):03}{digits}"

    names = "\1".join([*path.parent.parts, path.stem]) + f"\0{path.suffix}"  # which may number it: page.10
    folded = _NUMBER.sub(by_value, unicodedata.normalize("NFC", names).casefold())
    return packed(f"{folded}\0{path}")
