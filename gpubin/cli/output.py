"""Scores as a table, JSON or CSV on stdout, and what was left out on stderr."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gpubin.comparison.formatting import count, figure, printable

if TYPE_CHECKING:
    from gpubin.io.pairing import Pairing

_FORMULA_STARTS = ("=", "+", "-", "@")


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first column holds names, and the others figures."""
    rows = [[_encodable(cell) for cell in row] for row in rows]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        print(name.ljust(first), *map(str.rjust, cells, others), sep="  ")


def mean_cells(mean: Mapping[str, float], std: Mapping[str, float], measures: Iterable[str]) -> list[str]:
    return [f"{figure(measure, mean[measure])} ± {figure(measure, std[measure])}" for measure in measures]


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def print_csv(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
    print(",".join(header))
    # Names are always quoted, since some spreadsheets also split at a semicolon.
    writer = csv.writer(sys.stdout, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def print_unpaired(pairing: "Pairing") -> None:
    for problem in pairing.problems:
        print(complaint(problem), file=sys.stderr)
    if others := pairing.passed_over:
        note = f"passed over {count(len(others), 'image')} of another kind, such as {others[0]}"
        print(complaint(note), file=sys.stderr)


def complaint(text: str) -> str:
    return f"gpubin: {printable(text)}"


def _plain(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _inert(name: str) -> str:
    """A spreadsheet would run a name such as =1+1.png as a formula."""
    name = _encodable(name)
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name


def _encodable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"  # a code page, when Windows redirects it
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)
