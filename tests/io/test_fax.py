"""Fax data, against libtiff's coder and decoder."""

import numpy as np
import pytest
from support.built_files import FILL, HEIGHT, WIDTH, by_pillow, fax_data, pdf_page, tiff_of
from support.scans import BILEVEL, INK, page_of, pages_of

from gpubin.io.read import UnreadableError
from gpubin.io.readers.codings import fax
from gpubin.io.readers.codings.fax import Coding, decode_fax

END_OF_LINE = "000000000001"
FORMS = [
    ("group4", 0, Coding(-1)),
    ("tiff_ccitt", 0, Coding(0, is_aligned=True)),
    *(("group3", options, Coding(options & 1)) for options in (0, 1, 4, 5)),
]


def bits_of(data):
    return "".join(f"{byte:08b}" for byte in data)


def bytes_of(bits):
    return np.packbits(np.array(list(bits), np.uint8)).tobytes()


def group3(data, options=0):
    return [data], {259: 3, 262: 0, 292: options}


def lines_of(options=0):
    return bits_of(fax_data(INK, "group3", options)).split(END_OF_LINE)


@pytest.mark.parametrize(("compression", "options", "coding"), FORMS)
def test_whatever_libtiff_codes_comes_back(compression, options, coding, monkeypatch):
    monkeypatch.setattr(fax, "_plain_group4", lambda *_: None)
    random = np.random.default_rng(0)
    runs = np.array([*range(65), *range(127, 2700, 64), 5300])[:, None]
    every_run = np.arange(5400) < runs
    blank = np.zeros_like(every_run)
    pages = [np.stack([every_run, blank, ~every_run, blank], axis=1).reshape(-1, 5400)]
    pages += [random.random(random.integers(1, 30, 2)) < random.random() for _ in range(40)]
    for black in pages:
        found = decode_fax(fax_data(black, compression, options), coding, *black.shape[::-1])
        np.testing.assert_array_equal(found.black, black)
        assert (list(found.bad_rows), found.is_ambiguous) == ([], False)


def test_ordinary_group_4_takes_the_quick_way(monkeypatch):
    monkeypatch.delattr(fax, "_Parser")
    data = fax_data(INK)
    for form in (data, data + bytes(9), bytes_of(bits_of(data).rstrip("0")[:-24])):
        np.testing.assert_array_equal(decode_fax(form, Coding(-1), WIDTH, HEIGHT).black, INK)


def test_each_page_has_its_own_options():
    options = [0, 1, 4, 5, 0]
    pages = pages_of(tiff_of(*(group3(fax_data(INK, "group3", each), each) for each in options)))
    np.testing.assert_array_equal([page.pixels for page in pages], [BILEVEL] * len(options))


@pytest.mark.parametrize(
    ("start", "between", "end"),
    [("", END_OF_LINE, ""), ("", "", ""), ("1011" + END_OF_LINE, "0" * 40 + END_OF_LINE, END_OF_LINE * 6)],
    ids=["no first line end", "no line ends", "noise and fill"],
)
def test_dialects_of_group_3(start, between, end):
    page = page_of(tiff_of(group3(bytes_of(start + between.join(lines_of()[1:]) + end))))
    np.testing.assert_array_equal(page.pixels, BILEVEL)
    assert page.doubts == ()


def test_closing_line_ends_may_be_counted_as_rows():
    strips, tags = group3(bytes_of(END_OF_LINE.join(lines_of()) + END_OF_LINE * 6))
    page = page_of(tiff_of((strips, tags | {257: HEIGHT + 5})))
    np.testing.assert_array_equal(page.pixels, np.pad(BILEVEL, ((0, 5), (0, 0)), constant_values=255))
    assert page.doubts == ()


# White 8, black 0, white 8, black 4, white 4. The second row refers to each change, the first one from its left.
EMPTY_RUNS = bytes_of("001 10011 0000110111 001 10011 011 1   010 1 1 1 1".replace(" ", "") + END_OF_LINE * 2)


def test_runs_of_length_0_are_read_as_libtiff_reads_them():
    data = tiff_of(([EMPTY_RUNS], {256: 24, 257: 2, 259: 4, 262: 0}))
    page = page_of(data)
    np.testing.assert_array_equal(page.pixels, by_pillow(data)[..., 0])
    assert np.flatnonzero(page.pixels[1] == 0).tolist() == [7, 16, 17, 18, 19]


def test_in_a_pdf_they_are_refused_since_pdfium_reads_them_otherwise():
    form = "/Subtype /Image /Width 24 /Height 2 /ImageMask true /Filter /CCITTFaxDecode"
    with pytest.raises(UnreadableError, match="runs of length 0"):
        page_of(pdf_page(FILL, (f"{form} /DecodeParms << /K -1 /Columns 24 >>", EMPTY_RUNS)))


@pytest.mark.parametrize(
    "noise", ["0111" * 3, "0111" * 90, "000000001" * 2], ids=["short", "long", "no code"]
)
def test_a_bad_row_is_marked_and_the_others_are_kept(noise):
    lines = lines_of()
    lines[31] = noise
    page = page_of(tiff_of(group3(bytes_of(END_OF_LINE.join(lines)))))
    np.testing.assert_array_equal(np.delete(page.pixels, 30, 0), np.delete(BILEVEL, 30, 0))
    assert page.doubts == ("the fax data is damaged in row 31",)


def test_rows_that_refer_to_a_bad_row_are_bad_too():
    lines = lines_of(options=1)
    lines[31] = "1" + "0111" * 3
    page = page_of(tiff_of(group3(bytes_of(END_OF_LINE.join(lines)), 1)))
    np.testing.assert_array_equal(np.delete(page.pixels, [30, 31], 0), np.delete(BILEVEL, [30, 31], 0))
    assert page.doubts == ("the fax data is damaged in 2 rows, from row 31 to 32",)


def test_a_lost_line_end_costs_one_row():
    lines = lines_of()
    lines[31:33] = [lines[31] + "000010000001" + lines[32]]
    page = page_of(tiff_of(group3(bytes_of(END_OF_LINE.join(lines)))))
    np.testing.assert_array_equal(page.pixels[:-1], np.delete(BILEVEL, 31, 0))
    assert page.doubts == ("the fax data is damaged in row 31",)


def test_data_of_another_coding_is_refused():
    with pytest.raises(UnreadableError, match="garbled"):
        page_of(tiff_of(group3(fax_data(INK, "group3", 1) + b"\0\1", 0)))


@pytest.mark.parametrize(("compression", "options", "coding"), FORMS)
def test_data_that_is_cut_anywhere_is_refused_or_whole(compression, options, coding):
    data, whole = fax_data(INK[:8], compression, options), 0
    for size in range(1, len(data) + 1):
        try:
            found = decode_fax(data[:size], coding, WIDTH, 8)
        except ValueError:
            continue
        np.testing.assert_array_equal(found.black, INK[:8])
        whole += 1
    assert 1 <= whole <= 4
