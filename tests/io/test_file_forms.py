"""Each form that a scan comes in gives what the plain picture gives, and a damaged one gives nothing."""

import io
import struct
import zlib

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from support.built_files import by_pillow, saved, tiff
from support.scans import BILEVEL, COLOUR, GREY, INK, assert_same_picture, page_of, read, tool, write

import gpubin
from gpubin.io.page import Page
from gpubin.io.read import UnreadableError

NOISE = np.random.default_rng(0).integers(0, 256, COLOUR.shape, dtype=np.uint16)
DEEP_COLOUR = COLOUR.astype(np.uint16) * 256 + NOISE
DEEP_GREY = DEEP_COLOUR[..., 1].copy()
ALPHA = np.full_like(GREY, 255)
ALPHA[:20] = 0
ON_WHITE = np.where(ALPHA[..., None], COLOUR, 255).astype(np.uint8)
CMYK = np.dstack([255 - COLOUR, NOISE[..., 0].astype(np.uint8) // 4])
CMYK_AS_RGB = np.asarray(Image.frombytes("CMYK", GREY.shape[::-1], CMYK.tobytes()).convert("RGB"))
PALETTE = np.random.default_rng(1).integers(0, 256, (256, 3), dtype=np.uint8)
RGB, WHITE_IS_ZERO = {"photometric": "rgb"}, {"photometric": "miniswhite"}


def wide(pixels):
    return pixels.astype(np.uint16)


TIFFS = {
    "grey": (GREY, {}, GREY),
    "colour": (COLOUR, RGB, COLOUR),
    "planar": (np.moveaxis(COLOUR, 2, 0), RGB | {"planarconfig": "separate"}, COLOUR),
    "white is zero, 1": (INK, WHITE_IS_ZERO, BILEVEL),
    "black is zero, 1": (~INK, {"photometric": "minisblack"}, BILEVEL),
    "white is zero, 8": (~GREY, WHITE_IS_ZERO, GREY),
    "white is zero, 16": (~DEEP_GREY, WHITE_IS_ZERO, DEEP_GREY),
    "white is zero, 16, blank": (NOISE[..., 0] * 4, WHITE_IS_ZERO, ~(NOISE[..., 0] * 4)),
    "white is zero, 12 in 16": (wide(~GREY) * 16, WHITE_IS_ZERO, GREY),
    "colour, 16": (DEEP_COLOUR, RGB, DEEP_COLOUR),
    "planar, 16": (np.moveaxis(DEEP_COLOUR, 2, 0), RGB | {"planarconfig": "separate"}, DEEP_COLOUR),
    "8 widened to 16": (wide(COLOUR) * 257, RGB, COLOUR),
    "dark 8 widened to 16": (wide(GREY // 8) * 257, {}, GREY // 8),
    "8 in 16": (wide(GREY), {}, GREY),
    "12 in 16": (wide(COLOUR) * 16, RGB, COLOUR),
    "CMYK": (CMYK, {"photometric": "separated"}, CMYK_AS_RGB),
    "palette": (GREY, {"photometric": "palette", "colormap": wide(PALETTE.T) * 257}, PALETTE[GREY]),
    "alpha": (np.dstack([COLOUR, ALPHA]), RGB | {"extrasamples": ["unassalpha"]}, ON_WHITE),
    "premultiplied": (np.dstack([COLOUR & ALPHA[..., None], ALPHA]), RGB | {"extrasamples": [1]}, ON_WHITE),
    "infrared": (np.dstack([COLOUR, ALPHA]), RGB | {"extrasamples": ["unspecified"]}, COLOUR),
    "float": (GREY / np.float32(255), {}, GREY / np.float32(255)),
}
LAYOUTS = [
    {},
    {"compression": "lzw", "byteorder": ">", "rowsperstrip": 7},
    {"compression": "zlib", "tile": (32, 48), "bigtiff": True},
]


@pytest.mark.parametrize("form", TIFFS)
def test_tiff_samples(form):
    stored, options, clean = TIFFS[form]
    for layout in LAYOUTS:
        assert_same_picture(page_of(tiff(stored, **options, **layout)), clean)


@pytest.mark.parametrize(
    "flags",
    [
        "-c g4",
        "-c g4 -f lsb2msb -r 8 -B",
        "-c g4 -t -w 32 -l 32",
        "-c g3",
        "-c g3:2d:fill -r 16",
        "-c packbits -8 -B",
        "-c none -f lsb2msb",
    ],
)
def test_bilevel_tiff_from_libtiff(tmp_path, flags):
    tifffile.imwrite(tmp_path / "plain.tif", INK, **WHITE_IS_ZERO)
    tool("tiffcp", *flags.split(), tmp_path / "plain.tif", tmp_path / "a.tif")
    assert_same_picture(read(tmp_path / "a.tif")[0], BILEVEL)


@pytest.mark.parametrize(
    "flags", ["-c jpeg -r 16", "-c jpeg:r -r 16", "-c jpeg -t", "-c lzw:2", "-c zip:2 -B"]
)
@pytest.mark.parametrize("pixels", [GREY, COLOUR], ids=["grey", "colour"])
def test_tiff_from_libtiff(tmp_path, flags, pixels):
    Image.fromarray(pixels).save(tmp_path / "plain.tif")
    tool("tiffcp", *flags.split(), tmp_path / "plain.tif", tmp_path / "a.tif")
    assert_same_picture(read(tmp_path / "a.tif")[0], by_pillow((tmp_path / "a.tif").read_bytes()))


@pytest.mark.parametrize("mode", ["YCbCr", "LAB"])
def test_other_colour_spaces_are_turned_once(mode):
    plain, turned = (saved(COLOUR, "TIFF", mode, compression="tiff_lzw", tiffinfo={274: n}) for n in (1, 6))
    assert_same_picture(page_of(turned), np.rot90(by_pillow(plain), -1))


@pytest.mark.parametrize(
    ("data", "clean"),
    [
        (saved(COLOUR, "PNG"), COLOUR),
        (saved(~INK, "PNG"), BILEVEL),
        (saved(np.dstack([COLOUR, ALPHA]), "PNG"), ON_WHITE),
        (saved(BILEVEL, "PNG", "P", transparency=0), np.full_like(GREY, 255)),
        (cv2.imencode(".png", DEEP_COLOUR[..., ::-1])[1].tobytes(), DEEP_COLOUR),
        (cv2.imencode(".ppm", DEEP_COLOUR[..., ::-1])[1].tobytes(), DEEP_COLOUR),
        (cv2.imencode(".jp2", DEEP_COLOUR[..., ::-1], [272, 1000])[1].tobytes(), DEEP_COLOUR),
        (saved(wide(GREY) * 16, "PNG"), GREY),
        (saved(COLOUR, "JPEG2000"), COLOUR),
        (saved(DEEP_GREY, "JPEG2000", no_jp2=True), DEEP_GREY),
        (saved(COLOUR, "BMP"), COLOUR),
        (saved(~INK, "BMP"), BILEVEL),
        (saved(~INK, "PPM"), BILEVEL),
        (b"P5 # a comment\n93 69 15\n" + (GREY // 16).tobytes(), GREY // 16 * 17),
        (saved(np.dstack([COLOUR, ALPHA]), "WEBP", lossless=True), ON_WHITE),
        (saved(GREY, "GIF"), GREY),
    ],
    ids=lambda value: "",
)
def test_other_formats(data, clean):
    assert_same_picture(page_of(data), clean)


def test_12_real_bits_are_stretched_to_16():
    twelve = DEEP_GREY >> 4
    for data in [
        tiff(twelve),
        tiff(twelve, bitspersample=12),
        saved(twelve, "PNG"),
        b"P5 93 69 4095\n" + twelve.astype(">u2").tobytes(),
        imagecodecs.jpeg2k_encode(twelve, bitspersample=12, reversible=True),
    ]:
        pixels = page_of(data).pixels
        np.testing.assert_allclose(pixels, twelve / 4095 * 65535, atol=0.5)
        np.testing.assert_array_equal(gpubin.binarize(pixels, "otsu"), BILEVEL)


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
@pytest.mark.parametrize("options", [{}, {"subsampling": 0}, {"subsampling": 1}, {"progressive": True}])
def test_jpeg_gives_pillow_s_pixels(mode, options):
    data = saved(COLOUR, "JPEG", mode, **options)
    assert_same_picture(page_of(data), by_pillow(data))


def test_harmless_oddities_in_a_jpeg_neither_refuse_it_nor_hide_damage():
    data = saved(COLOUR, "JPEG")
    padded_header, new_version = data[:20] + bytes(3) + data[20:], data[:11] + b"\x03" + data[12:]
    scan = data.index(b"\xff\xda") + 12
    odd_scan = data[:scan] + b"\0" + data[scan + 1 :]
    for odd in (padded_header, new_version, odd_scan, data[:-2] + bytes(99) + data[-2:], data + b"trailer"):
        assert_same_picture(page_of(odd), by_pillow(data))
        with pytest.raises(UnreadableError, match="damaged"):
            page_of(odd[:1500] + b"\xff\xd9")


def test_thumbnails_are_not_pages(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(GREY[::8, ::8], subfiletype=1)
        file.write(GREY)
        file.write(GREY[::8, ::8], subfiletype=1)
        file.write(GREY[:9, :9])
        file.write(GREY.T, subfiletype=1)
        file.write(GREY[::8, ::8], subfiletype=1, subifds=1)
        file.write(GREY[:50])
    assert [page.pixels.shape for page in read(tmp_path / "a.tif")] == [(69, 93), (9, 9), (93, 69), (50, 93)]


@pytest.mark.parametrize("shape", [(70_000, 8), (3, 70_000)])
def test_a_long_blank_group_4_page_is_whole(tmp_path, shape):
    (path,) = write(tmp_path, "tiff", [Page(np.full(shape, 255, np.uint8))])
    assert_same_picture(read(path)[0], np.full(shape, 255, np.uint8))


WHOLE = {
    "JPEG": saved(COLOUR, "JPEG"),
    "progressive JPEG": saved(COLOUR, "JPEG", progressive=True),
    "CMYK JPEG": saved(COLOUR, "JPEG", "CMYK"),
    "PNG": saved(COLOUR, "PNG"),
    "JPEG 2000": saved(COLOUR, "JPEG2000"),
    "deep JPEG 2000": saved(DEEP_GREY, "JPEG2000"),
    "deep PPM": cv2.imencode(".ppm", DEEP_COLOUR)[1].tobytes(),
    "plain TIFF": tiff(GREY),
    "plain TIFF in tiles": tiff(GREY, tile=(32, 32)),
    "LZW TIFF": tiff(GREY, compression="lzw", rowsperstrip=8),
    "JPEG TIFF": tiff(GREY, compression="jpeg"),
    "PDF": saved(COLOUR, "PDF"),
}


@pytest.mark.parametrize("form", WHOLE)
def test_a_truncated_file_is_refused(form):
    data = WHOLE[form]
    page_of(data)
    for tenths in range(1, 10):
        with pytest.raises(UnreadableError, match="truncated"):
            page_of(data[: len(data) * tenths // 10])


@pytest.mark.parametrize("form", [form for form in WHOLE if "plain" not in form and "PPM" not in form])
def test_a_file_whose_second_half_was_never_written_is_refused(form):
    data = WHOLE[form]
    with pytest.raises(UnreadableError, match="damaged"):
        page_of(data[: len(data) // 2].ljust(len(data), b"\0"))


@pytest.mark.parametrize("compression", ["group4", "group3", "tiff_ccitt", "tiff_lzw", "tiff_adobe_deflate"])
def test_a_strip_that_breaks_off_is_refused(compression):
    data = bytearray(saved(~INK, "TIFF", compression=compression))
    assert_same_picture(page_of(data), BILEVEL)
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        (start,), (size,) = file.pages[0].dataoffsets, file.pages[0].databytecounts
    data[start + size // 2 : start + size] = bytes(size - size // 2)
    with pytest.raises(UnreadableError, match="damaged"):
        page_of(data)


def test_group_4_needs_no_end_code_but_may_not_end_in_filler():
    clean = BILEVEL.copy()
    clean[-40:] = 255  # a blank row is a single 1
    data = saved(clean > 0, "TIFF", compression="group4")
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        (start,), (size,) = file.pages[0].dataoffsets, file.pages[0].databytecounts
    bits = np.unpackbits(np.frombuffer(data, np.uint8, size, start))
    bits[np.flatnonzero(bits)[-2:]] = 0
    assert_same_picture(page_of(data[:start] + np.packbits(bits).tobytes() + data[start + size :]), clean)
    with pytest.raises(UnreadableError, match="filler"):
        page_of(data[:start] + b"\xff" * size + data[start + size :])


def test_a_png_with_too_few_rows_is_refused():
    data = bytearray(saved(GREY, "PNG"))
    data[20:24] = struct.pack(">I", 100)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    with pytest.raises(UnreadableError, match="damaged"):
        page_of(data)
