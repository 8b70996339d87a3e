"""Decodes CCITT fax data, and tells which rows are damaged. No library's decoder reports that."""

import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from gpubin.io.coded import group4
from gpubin.io.readers.codings.fax_codes import LONGEST, run_tables

_END_OF_LINE = "0" * 11 + "1"
_FILLED_END_OF_LINE = re.compile("0{11,}+1")
_CLOSING = re.compile("(?:0{11,}+11?)+0*+")
_END_OF_BLOCK_BITS = 24
_ERASED = b"\xff" * 8  # unwritten flash memory, which decodes as the last row over and over

_PASS, _HORIZONTAL = 8, 9  # the other modes are vertical, and stand for their offset
_MODE_CODES = {"1": 0, "011": 1, "010": -1, "000011": 2, "000010": -2, "0000011": 3, "0000010": -3}
_MODES = {
    f"{bits:07b}": (mode, len(code))
    for code, mode in (_MODE_CODES | {"0001": _PASS, "001": _HORIZONTAL}).items()
    for bits in range(128)
    if f"{bits:07b}".startswith(code)
}


class Coding(NamedTuple):
    k: int  # as in PDF: below 0 is Group 4, 0 is Group 3 in one dimension, and above 0 in two
    is_aligned: bool = False  # each row starts at a byte


class Fax(NamedTuple):
    black: NDArray[np.uint8]  # 1 or 0
    bad_rows: Sequence[int] = ()  # from 0
    is_ambiguous: bool = False  # it has runs of length 0, and PDFium draws those otherwise


def decode_fax(data: bytes, coding: Coding, width: int, height: int) -> Fax:
    """Raises ValueError if rows are missing."""
    if coding.k < 0 and not coding.is_aligned and (black := _plain_group4(data, width, height)) is not None:
        return Fax(black)
    # A run of length 0 changes the colour twice. libtiff lets the next row refer to that, and PDFium does not.
    parser = _Parser(data, coding, width, keeps_empty_runs=True)
    first = parser.parse(height)
    if not parser.has_empty_runs:
        return _or_raise(first)
    second = _Parser(data, coding, width, keeps_empty_runs=False).parse(height)
    if _flaws(second) < _flaws(first):
        return _or_raise(second)
    fax = _or_raise(first)
    return fax._replace(is_ambiguous=isinstance(second, str) or not np.array_equal(fax.black, second.black))


def doubts_about(bad_rows: Sequence[int], height: int) -> tuple[str, ...]:
    """A telephone line garbles a row now and then. That marks the page, but does not lose it."""
    rows = sorted(set(bad_rows))
    if 2 * len(rows) > height:
        raise ValueError(f"{len(rows):,} of the {height:,} rows of its fax data are garbled")
    if len(rows) > 1:
        return (f"the fax data is damaged in {len(rows):,} rows, from row {rows[0] + 1} to {rows[-1] + 1}",)
    return tuple(f"the fax data is damaged in row {row + 1}" for row in rows)


def _plain_group4(data: bytes, width: int, height: int) -> NDArray[np.uint8] | None:
    """The quick way, for nearly every file: pixels that libtiff codes as this very data must be right."""
    if data.endswith(_ERASED):
        return None
    try:
        black = np.asarray(imagecodecs.ccittfax4_decode(data, height, width), np.uint8)
    except (RuntimeError, ValueError):
        return None
    again = group4(black ^ 1)
    size, spare = divmod(8 * len(again) - (again[-1] & -again[-1]).bit_length() + 1 - _END_OF_BLOCK_BITS, 8)
    if spare and (len(data) <= size or (data[size] ^ again[size]) >> 8 - spare):
        return None
    return black if data[:size] == again[:size] else None


def _flaws(outcome: Fax | str) -> float:
    return float("inf") if isinstance(outcome, str) else len(outcome.bad_rows)


def _or_raise(outcome: Fax | str) -> Fax:
    if isinstance(outcome, str):
        raise ValueError(outcome)
    return outcome


class _Parser:
    """A row is the list of the columns at which its colour changes, starting from white."""

    def __init__(self, data: bytes, coding: Coding, width: int, *, keeps_empty_runs: bool) -> None:
        self._coding, self._width, self._keeps_empty_runs = coding, width, keeps_empty_runs
        self._bits = f"{int.from_bytes(data):0{8 * len(data)}b}" + "0" * 2 * LONGEST
        self._at, self._end, self._last_one = 0, 8 * len(data), self._bits.rfind("1")
        self._ends_in_filler = data.endswith(_ERASED)
        self._runs = run_tables()
        self._is_lost = self.has_empty_runs = False

    def parse(self, height: int) -> Fax | str:
        """The page, or what is wrong with it."""
        changes, bad_rows = array("q"), []
        above: list[int] = []
        found, is_sound, has_line_ends = 0, True, False
        is_group3 = self._coding.k >= 0
        while found < height and self._at <= self._last_one:
            if self._coding.is_aligned and not has_line_ends:
                self._at += -self._at % 8
            has_line_ends |= is_group3 and self._skip_line_end()
            row: list[int] = []
            self._is_lost = False
            is_2d = not is_group3 or (self._coding.k > 0 and self._take_bit() == "0")
            is_whole = self._row_2d(row, above) if is_2d else self._row_1d(row)
            if self._at > self._end:
                break
            is_sound = is_whole and (is_sound or not is_2d or not is_group3)
            if is_group3 and (not is_whole or (has_line_ends and not self._is_at_line_end())):
                is_sound = self._is_in_closing_line_ends() and not row
                if not self._find_line_end() and self._is_lost:
                    break
                if not found and not has_line_ends:  # noise before the first line
                    has_line_ends = True
                    continue
            elif self._is_lost:  # Group 4 cannot find its next row
                break
            if not is_sound:
                bad_rows.append(found)
            above = self._as_reference(row)
            start = found * self._width
            changes.extend([start + column for column in row])
            if len(row) % 2:
                changes.append(start + self._width)
            found += 1
        return self._finish(changes, bad_rows, found, height)

    def _finish(self, changes: Sequence[int], bad_rows: list[int], found: int, height: int) -> Fax | str:
        # Noise on a line's end joins two rows of Group 3, so each bad row may stand for a missing one.
        may_lack = len(bad_rows) if self._coding.k >= 0 and found - 1 not in bad_rows[-1:] else 0
        if found + may_lack < height:
            return f"its fax data breaks off after {found} of {height} rows"
        if self._ends_in_filler and self._end - self._at >= 8:
            return "its fax data ends in filler"
        if self._coding.k < 0 and bad_rows and not self._is_at_line_end():
            return f"its fax data is garbled from row {bad_rows[0] + 1} on"
        lengths = np.diff(changes, prepend=0, append=height * self._width).astype(np.intp)
        black = np.repeat((np.arange(len(lengths)) % 2).astype(np.uint8), lengths)
        return Fax(black.reshape(height, self._width), bad_rows)

    def _row_1d(self, row: list[int]) -> bool:
        """Fills `row`, and says whether it came to just the width."""
        column = 0
        while column < self._width:
            run = self._run(len(row) % 2, self._width - column)
            if run < 0:
                return self._give_up(row, column)
            column += run
            row.append(min(column, self._width))
        return column == self._width

    def _row_2d(self, row: list[int], above: list[int]) -> bool:
        """The names are those of T.4: a0 is the position, and above[b1] the next change to the other colour."""
        bits, width = self._bits, self._width
        above = [*above, width, width, width]
        a0, b1, is_whole = -1, 0, True
        while a0 < width:
            if (code := _MODES.get(bits[self._at : self._at + 7])) is None:
                return self._give_up(row, a0)
            mode = code[0]
            self._at += code[1]
            while above[b1] <= a0:
                b1 += 2
            if mode == _HORIZONTAL:
                if (first := self._run(len(row) % 2)) < 0 or (second := self._run(1 - len(row) % 2)) < 0:
                    return self._give_up(row, a0)
                a0 = max(a0, 0) + first + second
                row += min(a0 - second, width), min(a0, width)
            elif mode == _PASS:
                a0 = above[b1 + 1]
            else:
                a1 = above[b1] + mode
                if a1 < a0 or a1 < 0:
                    a1, is_whole = max(a0, 0), False
                a0 = a1
                row.append(min(a0, width))
                b1 += -1 if b1 else 1
        return is_whole and a0 == width

    def _give_up(self, row: list[int], column: int) -> bool:
        """No code stands here. The rest of the row is white."""
        row += [column] * (len(row) % 2)
        self._is_lost = True
        return False

    def _run(self, colour: int, rest_of_row: int = -1) -> int:
        """Its length, or -1 where there is no code."""
        table, bits, total = self._runs[colour], self._bits, 0
        while code := table.get(bits[self._at : self._at + LONGEST]):
            total += code[0]
            self._at += code[1]
            if code[0] < 64:
                return total
        return total if total == rest_of_row else -1  # some machines leave out a row's last code for 0

    def _as_reference(self, row: list[int]) -> list[int]:
        inner = [column for column in row if column < self._width]
        if self._coding.k == 0 or len(set(inner)) == len(inner):
            return inner
        self.has_empty_runs = True
        if self._keeps_empty_runs:
            return inner
        columns, counts = np.unique(inner, return_counts=True)
        return [int(column) for column in columns[counts % 2 == 1]]

    def _take_bit(self) -> str:
        self._at += 1
        return self._bits[self._at - 1]

    def _skip_line_end(self) -> bool:
        if found := _FILLED_END_OF_LINE.match(self._bits, self._at):
            self._at = found.end()
        return found is not None

    def _is_at_line_end(self) -> bool:
        return self._at > self._last_one or self._bits.startswith("0" * 11, self._at)

    def _find_line_end(self) -> bool:
        # A garbled code may have taken some of its zeros: no code ends in more than three.
        found = self._bits.find(_END_OF_LINE, max(self._at - 3, 0))
        self._at = self._end if found < 0 else found
        return found >= 0

    def _is_in_closing_line_ends(self) -> bool:
        """Six of them close a page of Group 3, and some programs count those as blank rows."""
        return self._last_one - self._at < 160 and bool(_CLOSING.fullmatch(self._bits, self._at))
