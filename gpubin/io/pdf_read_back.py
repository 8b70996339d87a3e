"""Takes the pages out of a PDF that `pdf.py` wrote, still coded. Other PDFs go to `readers/pdf/`."""

import os
import re
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from gpubin.io.coded import CodedPage, Picture
from gpubin.io.page import Word
from gpubin.io.pdf import POINTS_PER_INCH
from gpubin.io.tags import PDF_KEYS, descriptive

_TRAILER_BYTES, _ROW_BYTES = 120, 20
_PICTURE = re.compile(r"q (\d+) 0 0 -(\d+) (\d+) (\d+) cm (/Picture\d+) Do Q")
_WORD = re.compile(r"^(.*) Tm <(\w+)> Tj$", re.MULTILINE)


def read_back(file: BinaryIO) -> Iterator[CodedPage]:
    objects = _Objects(file)
    info = re.findall(r"/(\w+) <feff(\w*)>", objects.follow(objects.trailer, "/Info")[0])
    tags = descriptive({key: _text(value) for key, value in info}, PDF_KEYS)
    tree, _ = objects.follow(objects.follow(objects.trailer, "/Root")[0], "/Pages")
    letters: dict[str, str] = {}
    for kid in re.finditer(r"(\d+) 0 R", tree):
        page, _ = objects.get(int(kid[1]))
        scan, data = objects.follow(page, "/Scan")
        width, height = _size(scan)
        right, top = map(float, _field(page, r"/MediaBox \[0 0", r"[^]]+").split())
        dpi = width * POINTS_PER_INCH / right, height * POINTS_PER_INCH / top
        drawing = zlib.decompress(objects.follow(page, "/Contents")[1]).decode()
        if "/Hidden" in page and not letters:
            letters = _letters(objects.follow(objects.follow(page, "/Hidden")[0], "/ToUnicode")[1])
        words = tuple(_word(matrix, codes, letters) for matrix, codes in _WORD.findall(drawing))
        pictures = tuple(_picture(objects, page, *found) for found in _PICTURE.findall(drawing))
        yield CodedPage((width, height), data, dpi, tags, words, pictures)


class _Objects:
    """Each has its dictionary on one line, and the table has a row of one length for each."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        file.seek(-_TRAILER_BYTES, os.SEEK_END)
        self.trailer = file.read().decode()
        file.seek(int(_field(self.trailer.replace("\n", " "), "startxref")))
        self._rows_at = file.tell() + len(file.readline() + file.readline())

    def get(self, number: int) -> tuple[str, bytes]:
        """Its dictionary and its stream."""
        file = self._file
        file.seek(self._rows_at + _ROW_BYTES * number)
        file.seek(int(file.read(10)))
        _, entries, after = (file.readline().decode() for _ in range(3))
        return entries, file.read(int(_field(entries, "/Length"))) if after == "stream\n" else b""

    def follow(self, entries: str, key: str) -> tuple[str, bytes]:
        return self.get(int(_field(entries, key)))


def _field(entries: str, key: str, value: str = r"\d+") -> str:
    if not (found := re.search(f"{key} ({value})", entries)):
        raise ValueError("an earlier result is not as gpubin wrote it; delete it, and run the job again")
    return found[1]


def _size(image: str) -> tuple[int, int]:
    return int(_field(image, "/Width")), int(_field(image, "/Height"))


def _picture(
    objects: _Objects, page: str, wide: str, high: str, left: str, bottom: str, name: str
) -> Picture:
    image, jpeg = objects.follow(page, name)
    mask = objects.follow(image, "/Mask")[1] if "/Mask" in image else None
    box = int(left), int(bottom) - int(high), int(wide), int(high)
    return Picture(box, _size(image), "/DeviceGray" in image, jpeg, mask)


def _letters(to_unicode: bytes) -> dict[str, str]:
    pairs = re.findall(r"^<(\w+)> <(\w+)>$", zlib.decompress(to_unicode).decode(), re.MULTILINE)
    return {code: _text(letter) for code, letter in pairs}


def _word(matrix: str, codes: str, letters: dict[str, str]) -> Word:
    """The inverse of `_hidden_text`, which ends each word with a space."""
    text = "".join(letters[codes[at : at + 4]] for at in range(0, len(codes) - 4, 4))
    along_x, along_y, up_x, up_y, x, y = map(float, matrix.split())
    x, y, length = x - up_x / 5, y - up_y / 5, len(text) / 2
    return Word(text, (x, y), (x + along_x * length, y + along_y * length), (x + up_x, y + up_y))


def _text(hexadecimal: str) -> str:
    return bytes.fromhex(hexadecimal).decode("utf-16-be")
