"""Writes PDF with a Group 4 image for each page, and any pictures over it, one page at a time.

`pdf_read_back.py` reads what is written here, and must change with it.
"""

import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from gpubin.io.coded import CodedPage, Picture, coded
from gpubin.io.mark import PDF_START, SOFTWARE
from gpubin.io.page import Page, Tags, Word
from gpubin.io.tags import PDF_KEYS

POINTS_PER_INCH = 72


def write_pdf(file: BinaryIO, pages: Iterable[Page | CodedPage]) -> None:
    objects = ObjectWriter(file)
    tree, font = objects.reserve(), _HiddenFont(objects)
    kids: list[int] = []
    tags: Tags = ()
    for page in map(coded, pages):
        tags = tags or page.tags
        kids.append(_add_page(objects, page, tree, font))
    font.finish()
    references = " ".join(f"{kid} 0 R" for kid in kids)
    objects.add(f"/Type /Pages /Count {len(kids)} /Kids [{references}]", number=tree)
    info = {PDF_KEYS[name]: text for name, text in tags} | {"Producer": SOFTWARE}
    objects.finish(
        root=objects.add(f"/Type /Catalog /Pages {tree} 0 R"),
        info=objects.add(" ".join(f"/{key} <feff{_hex(text)}>" for key, text in info.items())),
    )


class ObjectWriter:
    """Writes numbered dictionaries and streams, and at the end the table of where each one is."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._offsets: list[int] = []
        file.write(PDF_START)

    def reserve(self) -> int:
        self._offsets.append(0)
        return len(self._offsets)

    def add(self, entries: str, stream: bytes | None = None, *, number: int = 0) -> int:
        number = number or self.reserve()
        self._offsets[number - 1] = self._file.tell()
        if stream is None:
            self._file.write(f"{number} 0 obj\n<< {entries} >>\nendobj\n".encode())
        else:
            start = f"{number} 0 obj\n<< {entries} /Length {len(stream)} >>\nstream\n".encode()
            self._file.writelines([start, stream, b"\nendstream\nendobj\n"])
        return number

    def finish(self, root: int, info: int) -> None:
        table_at, size = self._file.tell(), len(self._offsets) + 1
        rows = "".join(f"{offset:010} 00000 n \n" for offset in self._offsets)
        self._file.write(
            f"xref\n0 {size}\n0000000000 65535 f \n{rows}trailer\n"
            f"<< /Size {size} /Root {root} 0 R /Info {info} 0 R >>\nstartxref\n{table_at}\n%%EOF\n".encode()
        )


class _HiddenFont:
    """A font that is never drawn, so needs no outlines. Each letter gets a code when it is first used."""

    def __init__(self, objects: ObjectWriter) -> None:
        self._objects = objects
        self._number = 0
        self._codes: dict[str, str] = {}

    def number(self) -> int:
        self._number = self._number or self._objects.reserve()
        return self._number

    def encode(self, text: str) -> str:
        codes = self._codes
        return "".join(codes.setdefault(letter, f"{min(len(codes) + 1, 0xFFFF):04x}") for letter in text)

    def finish(self) -> None:
        if not self._number:
            return
        add = self._objects.add
        mapping = add("/Filter /FlateDecode", zlib.compress(self._to_unicode().encode()))
        descriptor = add(
            "/Type /FontDescriptor /FontName /Hidden /Flags 5 /FontBBox [0 -200 500 800] /ItalicAngle 0 "
            "/Ascent 800 /Descent -200 /CapHeight 800 /StemV 80"
        )
        glyphs = add(
            f"/Type /Font /Subtype /CIDFontType2 /BaseFont /Hidden /DW 500 /FontDescriptor {descriptor} 0 R "
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (Identity) /Supplement 0 >>"
        )
        add(
            "/Type /Font /Subtype /Type0 /BaseFont /Hidden /Encoding /Identity-H "
            f"/DescendantFonts [{glyphs} 0 R] /ToUnicode {mapping} 0 R",
            number=self._number,
        )

    def _to_unicode(self) -> str:
        pairs = [f"<{code}> <{_hex(letter)}>\n" for letter, code in self._codes.items()]
        blocks = (pairs[start : start + 100] for start in range(0, len(pairs), 100))  # the most allowed
        return (
            "/CIDInit /ProcSet findresource begin 12 dict begin begincmap\n"
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def\n"
            "/CMapName /Adobe-Identity-UCS def /CMapType 2 def\n"
            "1 begincodespacerange <0000> <ffff> endcodespacerange\n"
            + "".join(f"{len(block)} beginbfchar\n{''.join(block)}endbfchar\n" for block in blocks)
            + "endcmap CMapName currentdict /CMap defineresource pop end end"
        )


def _add_page(objects: ObjectWriter, page: CodedPage, tree: int, font: _HiddenFont) -> int:
    width, height = page.size
    # A PDF page must have a size. With no resolution, a pixel is a point.
    across, down = (POINTS_PER_INCH / dpi for dpi in page.dpi or (POINTS_PER_INCH, POINTS_PER_INCH))
    images = {"Scan": _add_group4(objects, page.size, "/ColorSpace /DeviceGray", page.group4)}
    right, top = f"{width * across:.5f}", f"{height * down:.5f}"
    drawing = [f"q {right} 0 0 {top} 0 0 cm /Scan Do Q"]
    if page.words or page.pictures:
        drawing.append(f"{across:.8f} 0 0 {-down:.8f} 0 {top} cm")  # from here on, in pixels
    for number, picture in enumerate(page.pictures, 1):
        images[f"Picture{number}"] = _add_picture(objects, picture)
        x, y, wide, high = picture.box
        drawing.append(f"q {wide} 0 0 {-high} {x} {y + high} cm /Picture{number} Do Q")
    resources = f"/XObject << {' '.join(f'/{name} {image} 0 R' for name, image in images.items())} >>"
    if page.words:
        drawing += ["BT 3 Tr /Hidden 1 Tf", *_hidden_text(page.words, font), "ET"]
        resources += f" /Font << /Hidden {font.number()} 0 R >>"
    contents = objects.add("/Filter /FlateDecode", zlib.compress("\n".join(drawing).encode()))
    return objects.add(
        f"/Type /Page /Parent {tree} 0 R /MediaBox [0 0 {right} {top}] /Resources << {resources} >> "
        f"/Contents {contents} 0 R"
    )


def _add_group4(objects: ObjectWriter, size: tuple[int, int], meaning: str, data: bytes) -> int:
    width, height = size
    return objects.add(
        f"/Type /XObject /Subtype /Image /Width {width} /Height {height} {meaning} "
        f"/BitsPerComponent 1 /Filter /CCITTFaxDecode "
        f"/DecodeParms << /K -1 /Columns {width} /Rows {height} >>",
        data,
    )


def _add_picture(objects: ObjectWriter, picture: Picture) -> int:
    width, height = picture.size
    entries = (
        f"/Type /XObject /Subtype /Image /Width {width} /Height {height} "
        f"/ColorSpace /Device{'Gray' if picture.is_grey else 'RGB'} /BitsPerComponent 8 /Filter /DCTDecode"
    )
    if picture.mask:
        entries += f" /Mask {_add_group4(objects, picture.size, '/ImageMask true', picture.mask)} 0 R"
    return objects.add(entries, picture.jpeg)


def _hidden_text(words: Iterable[Word], font: _HiddenFont) -> Iterator[str]:
    """Stretches each word over its box. A glyph is half a unit wide, and a fifth is below the baseline."""
    for text, (x, y), (right_x, right_y), (top_x, top_y) in words:
        length = len(text) / 2
        up_x, up_y = top_x - x, top_y - y
        matrix = (right_x - x) / length, (right_y - y) / length, up_x, up_y, x + up_x / 5, y + up_y / 5
        yield " ".join(f"{value:.3f}" for value in matrix) + f" Tm <{font.encode(text + ' ')}> Tj"


def _hex(text: str) -> str:
    """In hexadecimal, no character of the text can be taken for PDF syntax."""
    return text.encode("utf-16-be", "replace").hex()
