"""The order of a book's sources."""

import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path, PurePath

from gpubin.jobs.scratch import packed

_NUMBER = re.compile(r"\d+")


class Order:
    """Inputs come as they were named, and a folder's files in natural order.

    But inputs that are alike up to their first digit are sorted too, since a shell gives p1 p10 p2 for p*.
    """

    def __init__(self, inputs: Sequence[Path]) -> None:
        paths = [os.path.abspath(each) for each in inputs]
        try:
            shared = len(os.path.commonpath(paths))
        except ValueError:  # on different drives
            shared = 0
        starts: dict[str, int] = {}
        self._ranks: dict[Path, int] = {}
        for path in paths:
            start = _NUMBER.split(path[shared:])[0]
            if start == path[shared:]:  # so that p.png goes with p1.png
                start = os.path.splitext(start)[0]
            self._ranks.setdefault(Path(path), starts.setdefault(start.casefold(), len(starts)))

    def key(self, source: Path) -> tuple[int, bytes]:
        path = Path(os.path.abspath(source))
        return next(self._ranks[each] for each in (path, *path.parents) if each in self._ranks), natural_key(
            path
        )


def natural_key(path: PurePath) -> bytes:
    """Bytes that sort by the value of each number, and without regard to case. Equal paths alone have equal keys."""

    def by_value(number: re.Match[str]) -> str:
        digits = str(int(number[0]))
        return f"{len(digits):03}{digits}"

    names = "\1".join([*path.parent.parts, path.stem])
    folded = _NUMBER.sub(by_value, unicodedata.normalize("NFC", names).casefold())
    return packed(f"{folded}\0{path}")
