"""A PDF page that is one JPEG is not drawn. It must come out as if it were, and any other page must be."""

import base64
import io
import random
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageCms
from support.built_files import FILL, by_pillow, image, late_height, page_objects, pdf_of, saved
from support.scans import COLOUR, GREY, INK, read

from gpubin.io.read import UnreadableError
from gpubin.io.readers.pdf import profiles, reader

HEIGHT, WIDTH = GREY.shape
TEXT = "BT /F 20 Tf 9 30 Td (Ab cd) Tj ET"
RGB, PROFILED = "/DeviceRGB", "[/ICCBased 6 0 R]"
JPEG = saved(COLOUR, "JPEG")


def scan(entries="", data=JPEG, space=RGB, filters="/DCTDecode", size=(WIDTH, HEIGHT)):
    keys = f"/Subtype /Image /Width {size[0]} /Height {size[1]} /BitsPerComponent 8"
    return f"{keys} /ColorSpace {space} /Filter {filters} {entries}", data


def page(*others, drawing=FILL, first=None, resources="", catalogue="", **options):
    objects = page_objects(drawing, first or scan(), *others, **options)
    objects[0] = f"{objects[0][0]} {catalogue}", None
    objects[2] = objects[2][0].replace("/Resources <<", f"/Resources << {resources}"), None
    return pdf_of(objects)


def state(entries, *others):
    return page(*others, drawing=f"/G gs {FILL}", resources=f"/ExtGState << /G << {entries} >> >>")


def colour_profile():
    """sRGB with red and blue exchanged."""
    data = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return data.replace(b"rXYZ", b"?XYZ").replace(b"bXYZ", b"rXYZ").replace(b"?XYZ", b"bXYZ")


def grey_profile():
    """With a gamma of 1."""
    curve = struct.pack(">I4sII", 1, b"kTRC", 144, 12) + b"curv" + bytes(8)
    return struct.pack(">I", 156) + colour_profile()[4:128].replace(b"RGB ", b"GRAY") + curve


def profiled(profile, data=JPEG, channels=3, entries=""):
    return page((f"/N {channels} {entries}", profile), first=scan(data=data, space=PROFILED))


@pytest.fixture
def as_if_drawn(tmp_path, monkeypatch):
    """Reads a page with and without the short cut. Gives its pixels, and whether it was drawn anyway."""

    def compare(data):
        (path := tmp_path / "a.pdf").write_bytes(data)
        drawn, draw = [], reader.draw
        with monkeypatch.context() as patch:
            patch.setattr(reader, "draw", lambda *given: drawn.append(1) or draw(*given))
            (found,) = read(path)
            was_drawn = bool(drawn)
            patch.setattr(reader, "plain_view", lambda *_: None)
            (wanted,) = read(path)
        np.testing.assert_array_equal(found.pixels, wanted.pixels, strict=True)
        assert (found[1:], len(drawn)) == (wanted[1:], 1 + was_drawn)
        return found.pixels, was_drawn

    return compare


NAMED_SRGB = colour_profile()[:400].ljust(400) + b"sRGB IEC61966-2.1".ljust(2744)
PLAIN = {
    "bare": page(),
    "under OCR": page(drawing=f"{FILL} 3 Tr {TEXT}"),
    "over OCR": page(drawing=f"{TEXT} {FILL}"),
    "in a clip that cuts nothing": page(drawing=f"-1 -1 999 999 re W n {FILL}"),
    "tagged": page(drawing=f"/Figure << /MCID 0 >> BDC {FILL} EMC"),
    "in a usual state": state("/Type /ExtGState /OPM 1 /SA true /ca 1 /BM /Normal /SMask /None"),
    "with usual keys": page(
        first=scan("/Interpolate true /Intent /Saturation /Decode [0 1 0 1 0 1] /ImageMask false")
    ),
    "packed": page(
        first=scan(
            data=base64.a85encode(zlib.compress(JPEG)) + b"~>",
            filters="[/ASCII85Decode /FlateDecode /DCTDecode]",
        )
    ),
    "with a late height": page(first=scan(data=late_height(JPEG))),
    "padded": page(first=scan(data=JPEG[:-2] + bytes(9) + JPEG[-2:] + b"\n")),
    "in sRGB": profiled(NAMED_SRGB),
    "with a broken profile": profiled(b"no profile"),
}


@pytest.mark.parametrize("name", PLAIN)
def test_a_plain_page_is_its_jpeg(as_if_drawn, name):
    pixels, was_drawn = as_if_drawn(PLAIN[name])
    np.testing.assert_array_equal(pixels, by_pillow(JPEG))
    assert not was_drawn


STAMP = "/Subtype /Form /BBox [0 0 9 9]", b"0 0 9 9 re f"
HIDDEN = {"catalogue": "/OCProperties << /OCGs [6 0 R] /D << /OFF [6 0 R] >> >>"}
LAYER = "/Type /OCG /Name (off)", None
INLINE = "BI /W 1 /H 1 /BPC 8 /CS /G /F /AHx ID 00> EI"
ADOBE_RGB = JPEG[:2] + b"\xff\xee\0\x0eAdobe\0\x64\0\0\0\0\0" + JPEG[20:]
ALTERED = {
    "annotation": page(STAMP, entries="/Annots [<< /Subtype /Stamp /Rect [2 2 9 9] /AP << /N 6 0 R >> >>]"),
    "redaction": page(drawing=f"{FILL} 5 5 30 9 re f"),
    "type": page(drawing=f"{FILL} {TEXT}"),
    "form over it": page(STAMP, drawing=f"{FILL} /I1 Do"),
    "inline image over it": page(drawing=f"{FILL} 9 0 0 9 0 0 cm {INLINE}"),
    "itself again": page(drawing=f"{FILL} 1 0 0 1 20 0 cm {FILL}"),
    "only in a comment": page(drawing=f"% /I0 Do\n{WIDTH} 0 0 {HEIGHT} 0 0 cm {INLINE}"),
    "in a smaller form": page(("/Subtype /Form /BBox [0 0 40 40]", FILL.encode()), drawing="/I1 Do"),
    "clip": page(drawing=f"0 0 40 40 re W n {FILL}"),
    "clip of text": page(drawing=f"7 Tr {TEXT} {FILL}"),
    "margin": page(drawing=f"1 0 0 1 3 0 cm {FILL}"),
    "margin on the right": page(drawing=f"1 0 0 1 -3 0 cm {FILL}"),
    "skew": page(drawing=f"1 0.03 0 1 0 0 cm {FILL}"),
    "soft mask": page(image(GREY), first=scan("/SMask 6 0 R")),
    "stencil": page(image(INK, space="/ImageMask true"), first=scan("/Mask 6 0 R")),
    "colour key": page(first=scan("/Mask [0 150 0 150 0 150]")),
    "decode": page(first=scan("/Decode [1 0 1 0 1 0]")),
    "no transform": page(first=scan("/DecodeParms << /ColorTransform 0 >>")),
    "no transform, says Adobe": page(first=scan(data=ADOBE_RGB)),
    "Lab": page(first=scan(space="[/Lab << /WhitePoint [0.96 1 0.82] >>]")),
    "default space": page(("/N 3", colour_profile()), resources=f"/ColorSpace << /DefaultRGB {PROFILED} >>"),
    "other size": page(first=scan(size=(WIDTH - 9, HEIGHT - 9))),
    "alpha": state("/ca 0.5"),
    "blend": page(
        drawing=f"0 0 40 40 re f /G gs {FILL}", resources="/ExtGState << /G << /BM /Multiply >> >>"
    ),
    "transfer": state("/TR 6 0 R", ("/FunctionType 2 /Domain [0 1] /N 2", None)),
    "hidden image": page(LAYER, first=scan("/OC 6 0 R"), **HIDDEN),
    "hidden layer": page(
        LAYER, drawing=f"/OC /L BDC {FILL} EMC", resources="/Properties << /L 6 0 R >>", **HIDDEN
    ),
}


@pytest.mark.parametrize("name", ALTERED)
def test_what_alters_a_jpeg_is_drawn(as_if_drawn, name):
    pixels, was_drawn = as_if_drawn(ALTERED[name])
    assert was_drawn
    assert not np.array_equal(pixels, by_pillow(JPEG))


def test_any_turn_flip_crop_and_kind_of_jpeg_comes_out_as_drawn(as_if_drawn):
    chance = random.Random(0)
    for _ in range(60):
        sideways, across, up = chance.random() < 0.5, chance.choice([1, -1]), chance.choice([1, -1])
        pixels = chance.choice([COLOUR, GREY, np.dstack([GREY] * 3)])
        pixels = pixels.swapaxes(0, 1) if sideways else pixels
        data = saved(pixels, "JPEG", subsampling=chance.randrange(3), progressive=chance.random() < 0.5)
        sides = (0, up * HEIGHT, across * WIDTH, 0) if sideways else (across * WIDTH, 0, 0, up * HEIGHT)
        matrix = " ".join(map(str, [*sides, WIDTH * (across < 0), HEIGHT * (up < 0)]))
        box = " ".join(str(edge + chance.randrange(20)) for edge in (0, 0, WIDTH - 19, HEIGHT - 19))
        built = page(
            drawing=f"{matrix} cm /I0 Do",
            first=scan(data=data, space=RGB if pixels.ndim == 3 else "/DeviceGray", size=pixels.shape[1::-1]),
            entries=f"/Rotate {90 * chance.randrange(4)} /CropBox [{box}]",
            dpi=(72, 72),
        )
        assert not as_if_drawn(built)[1]


@pytest.mark.parametrize("pixels", [COLOUR, GREY, COLOUR // 2], ids=["colour", "grey", "more colours"])
def test_a_profile_is_applied(as_if_drawn, monkeypatch, pixels):
    monkeypatch.setattr(profiles, "_RUN", 500)
    monkeypatch.setattr(profiles, "_MOST_UNKNOWN", 1200)
    data, (profile, channels) = saved(pixels, "JPEG"), (colour_profile(), 3)
    if pixels.ndim == 2:
        profile, channels = grey_profile(), 1
    stored = Image.open(io.BytesIO(data))
    wanted = ImageCms.profileToProfile(
        stored, io.BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB"
    )
    for _ in range(2):  # the second time, its colours are known
        found, was_drawn = as_if_drawn(profiled(profile, data, channels))
        assert not was_drawn
        assert np.abs(np.atleast_3d(found) - np.asarray(wanted, int)).max() <= 1
        assert np.abs(found - np.asarray(stored, int)).max() > 9


def test_a_damaged_jpeg_is_still_refused(tmp_path):
    for data in (JPEG[:-200], JPEG[:-200] + JPEG[-2:], b"no JPEG"):
        (tmp_path / "a.pdf").write_bytes(page(first=scan(data=data)))
        with pytest.raises(UnreadableError, match="damaged"):
            read(tmp_path / "a.pdf")


def test_a_jpeg_that_only_pdfium_gives_up_on_is_never_blank_paper(tmp_path):
    at = JPEG.rindex(b"\xff\xc4") + 1  # the marker of a usual Huffman table, which libjpeg can do without
    odd = scan(data=JPEG[:at] + b"\2" + JPEG[at + 1 :])
    (tmp_path / "a.pdf").write_bytes(page(first=odd))
    np.testing.assert_array_equal(read(tmp_path / "a.pdf")[0].pixels, by_pillow(JPEG))
    (tmp_path / "a.pdf").write_bytes(page(first=odd, drawing=f"{FILL} {TEXT}"))
    with pytest.raises(UnreadableError, match="cannot be decoded"):
        read(tmp_path / "a.pdf")
