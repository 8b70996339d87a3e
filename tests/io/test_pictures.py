"""Odd JPEGs, the formats that phones write, and the places where a resolution may stand."""

import io
import struct
import sys

import cv2
import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps, PngImagePlugin
from support.built_files import by_pillow, late_height, saved, tiff
from support.scans import BILEVEL, COLOUR, GREY, INK, assert_same_picture, page_of, pages_of

import gpubin
from gpubin.io import kinds
from gpubin.io.read import UnreadableError, open_scan

JPEG = saved(COLOUR, "JPEG")
PHOTOSHOP = b"8BIM\x03\xed\0\0\0\0\0\x10" + struct.pack(">IHHIHH", 300 << 16, 2, 2, 150 << 16, 2, 2)


def with_segment(data, marker, body):
    return data[:20] + struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body + data[20:]


def box(kind, body):
    return struct.pack(">I4s", len(body) + 8, kind) + body


def exif(orientation=1):
    block = Image.Exif()
    block.update({274: orientation, 282: 300, 283: 300, 296: 2, 315: "Ada"})
    return block.tobytes()


def heic(*pages, **options):
    file = pillow_heif.from_pillow(Image.fromarray(pages[0]))
    for page in pages[1:]:
        file.add_from_pillow(Image.fromarray(page))
    file.save(data := io.BytesIO(), quality=95, **options)
    return data.getvalue()


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}])
def test_a_jpeg_may_lack_its_end_marker_but_nothing_else(options):
    data = saved(COLOUR, "JPEG", **options)
    for whole in (data[:-2], data[:-1], data[:-2] + bytes(500)):
        assert_same_picture(page_of(whole), by_pillow(data))
    markers = [at for at in range(20, len(data) - 2) if data[at] == 0xFF and data[at + 1] >= 0xC0]
    for size in (*markers, len(data) - 9):
        for short in (data[:size], data[:size].ljust(len(data), b"\0")):
            with pytest.raises(UnreadableError, match="truncated"):
                page_of(short)


def test_a_jpeg_may_state_its_height_last():
    assert_same_picture(page_of(late_height(JPEG)), by_pillow(JPEG))


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
@pytest.mark.parametrize(
    ("marker", "body"),
    [(0xE0, b"JFIF\0"), (0xE1, b"Exif\0\0II"), (0xE2, b"ICC_PROFILE\0"), (0xED, b"Photoshop 3.0\08BIM\3")],
)
def test_odd_metadata_does_not_cost_a_jpeg(mode, marker, body):
    data = saved(COLOUR, "JPEG", mode, dpi=(300, 300))
    page = page_of(with_segment(data, marker, body))
    assert_same_picture(page, by_pillow(data))
    assert page.dpi == (300, 300)


def test_lossless_and_deep_jpeg():
    assert_same_picture(page_of(imagecodecs.jpeg8_encode(GREY, lossless=True)), GREY)
    for options in ({"lossless": True}, {"level": 100}):
        data = imagecodecs.jpeg8_encode(GREY.astype(np.uint16) * 16 + 8, bitspersample=12, **options)
        np.testing.assert_allclose(page_of(data).pixels / 256, GREY, atol=1)
        with pytest.raises(UnreadableError, match="truncated"):
            page_of(data[:-500])


def test_an_unusual_jpeg_that_breaks_off_is_refused():
    """A subsampling of 3×1 is legal, but the decoder that reports damage does not take it."""
    data = saved(np.full((8, 32, 3), 99, np.uint8), "JPEG", subsampling=0)
    at = data.index(b"\xff\xc0") + 5
    header = (
        data[:at] + struct.pack(">HHBBB", 8, 48, 3, 1, 0x31) + data[at + 7 : data.index(b"\xff\xda") + 14]
    )
    grey_blocks = int(("001010" * 3 + "0000" * 2) * 2 + "1111", 2).to_bytes(7)
    for end in (b"\xff\xd9", b""):
        assert set(page_of(header + grey_blocks + end).pixels.flat) == {128}
        with pytest.raises(UnreadableError, match="breaks off"):
            page_of(header + grey_blocks[:3] + end)


def test_odd_metadata_does_not_cost_a_png():
    text = PngImagePlugin.PngInfo()
    text.add_itxt("XML:com.adobe.xmp", "history " * 200_000, zip=True)
    profiled = saved(GREY, "PNG", icc_profile=b"a profile", dpi=(300, 300))
    for data in (saved(GREY, "PNG", pnginfo=text, dpi=(300, 300)), profiled.replace(b"ICC Pro", b"garbled")):
        page = page_of(data)
        assert_same_picture(page, GREY)
        assert page.dpi == (300, 300)


def jp2_with(*resolutions):
    data = saved(GREY, "JPEG2000")
    at = data.index(b"jp2h") - 4
    end = at + int.from_bytes(data[at : at + 4])
    boxes = (
        box(kind, struct.pack(">4H2b", 50 * dpi, 254, 100 * dpi, 254, 2, 2)) for kind, dpi in resolutions
    )
    return data[:at] + box(b"jp2h", data[at + 8 : end] + box(b"res ", b"".join(boxes))) + data[end:]


@pytest.mark.parametrize(
    "data",
    [
        jp2_with((b"resd", 300)),
        jp2_with((b"resd", 72), (b"resc", 300)),
        with_segment(JPEG, 0xED, b"Photoshop 3.0\0" + PHOTOSHOP),
        tiff(GREY, extratags=[(34377, "B", len(PHOTOSHOP), PHOTOSHOP)]),
    ],
    ids=["display box", "capture box first", "Photoshop in JPEG", "Photoshop in TIFF"],
)
def test_resolution_in_other_places(data):
    assert page_of(data).dpi == (300, 150)


def test_a_jfif_resolution_in_centimetres():
    assert page_of(JPEG[:13] + struct.pack(">BHH", 2, 100, 50) + JPEG[18:]).dpi == (254, 127)


PHONES = {
    "HEIC": lambda pixels: heic(pixels, exif=exif()),
    "AVIF": lambda pixels: saved(pixels, "AVIF", quality=95, speed=10, exif=exif()),
    "JPEG XL": lambda pixels: jxl_with(box(b"Exif", bytes(4) + exif()[6:]), pixels),
    "JPEG XL, packed EXIF": lambda pixels: jxl_with(
        box(b"brob", b"Exif" + imagecodecs.brotli_encode(bytes(4) + exif()[6:])), pixels
    ),
}


def jxl_with(metadata, pixels):
    data = imagecodecs.jpegxl_encode(pixels, lossless=True, effort=1, usecontainer=True)
    return data[:32] + metadata + data[32:]


@pytest.mark.parametrize("form", PHONES)
def test_what_phones_write(form):
    data = PHONES[form](COLOUR)
    page = page_of(data, max_pixels=GREY.size)
    np.testing.assert_array_equal(gpubin.binarize(page.pixels, "otsu"), BILEVEL)
    assert (page.dpi, page.tags) == ((300, 300), (("Artist", "Ada"),))
    with pytest.raises(UnreadableError, match=r"93×69.*limit"):
        page_of(data, max_pixels=GREY.size - 1)
    with pytest.raises(UnreadableError, match="whole"):
        page_of(data[: len(data) * 2 // 3])


@pytest.mark.parametrize("orientation", [3, 6, 7])
@pytest.mark.parametrize("kind", ["HEIC", "AVIF"])
def test_a_phone_s_orientation_is_applied_once(kind, orientation):
    block = exif(orientation)
    data = heic(GREY, exif=block) if kind == "HEIC" else saved(GREY, "AVIF", quality=95, speed=10, exif=block)
    upright = ImageOps.exif_transpose(Image.open(io.BytesIO(saved(BILEVEL, "PNG", exif=block))))
    np.testing.assert_array_equal(gpubin.binarize(page_of(data).pixels, "otsu"), upright)
    np.testing.assert_array_equal(gpubin.binarize(page_of(data, rotate=False).pixels, "otsu"), BILEVEL)


def test_jpeg_xl_keeps_the_orientation_of_the_jpeg_it_was_made_from():
    data = imagecodecs.jpegxl_encode_jpeg(saved(GREY, "JPEG", quality=95, exif=exif(6)))
    page = page_of(data)
    np.testing.assert_array_equal(gpubin.binarize(page.pixels, "otsu"), np.rot90(BILEVEL, -1))
    assert page.dpi == (300, 300)


def test_every_image_of_a_heic_or_jpeg_xl_is_a_page():
    frames = np.stack([GREY, GREY[::-1], GREY[:, ::-1]])
    for data in (heic(*frames, thumbnails=[32]), imagecodecs.jpegxl_encode(frames, lossless=True, effort=1)):
        found = [gpubin.binarize(page.pixels, "otsu") for page in pages_of(data)]
        np.testing.assert_array_equal(found, [BILEVEL, BILEVEL[::-1], BILEVEL[:, ::-1]])


def test_deep_heic_and_avif():
    deep = COLOUR.astype(np.uint16) * 257
    pillow_heif.from_bytes("RGB;16", GREY.shape[::-1], deep.tobytes()).save(file := io.BytesIO(), quality=95)
    for data in (file.getvalue(), imagecodecs.avif_encode(deep >> 6, 95, speed=10, bitspersample=10)):
        np.testing.assert_array_equal(gpubin.binarize(page_of(data).pixels, "fixed"), BILEVEL)


@pytest.mark.parametrize("bits", [1, 4, 8, 10, 16])
@pytest.mark.parametrize("shape", [(69, 93), (48, 64), (8, 8)])
def test_jpeg_xl_of_any_depth_and_shape(bits, shape):
    paper = ~INK[: shape[0], : shape[1]]
    stored = (paper * ((1 << bits) - 1)).astype(np.uint8 if bits <= 8 else np.uint16)
    data = imagecodecs.jpegxl_encode(stored, lossless=True, effort=1, bitspersample=bits)
    pixels = page_of(data).pixels
    np.testing.assert_array_equal(pixels, paper * np.iinfo(pixels.dtype).max)


def test_heic_without_its_extra_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    monkeypatch.setattr(kinds, "_has_heic_extra", kinds._has_heic_extra.__wrapped__)
    with pytest.raises(UnreadableError, match="heic extra"):
        page_of(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")


def test_a_sound_file_that_a_decoder_declines_is_not_called_damaged():
    data = bytearray(cv2.imencode(".bmp", GREY)[1])
    data[28] = 2  # bits per pixel, as Windows CE has
    with pytest.raises(UnreadableError, match="save it as") as caught:
        page_of(data)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("kind", ["TIFF", "PDF", "GIF", "PNG"])
def test_pages_may_be_read_in_any_order(tmp_path, kind):
    pages = [BILEVEL, BILEVEL[::-1], BILEVEL[:, ::-1]]
    first, *others = map(Image.fromarray, pages)
    first.save(tmp_path / "a", kind, save_all=True, append_images=others)
    with open_scan(tmp_path / "a") as scan:
        for index in (2, 0, 2, 1, 1):
            np.testing.assert_array_equal(gpubin.binarize(scan.page(index).pixels, "fixed"), pages[index])
