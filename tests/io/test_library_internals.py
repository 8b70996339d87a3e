"""The undocumented parts of other libraries that the readers rely on. A failure here names the one that changed."""

import importlib
import io
import re
import zlib
from pathlib import Path

import numpy as np
import pypdf
import pytest
import tifffile
from PIL import Image
from pypdf.generic import StreamObject
from support.built_files import FILL, image, pdf_page, saved, tiff_of
from support.scans import GREY

import gpubin.io

PLACES = {
    r"\.filehandle|TiffPage\(|_tiff\.tiff\b|tifffile\.TIFF\b": "readers/tiff/directories.py",
    r"resolved_objects|StreamObject\.get_data": "readers/pdf/objects.py",
    r"\.tile\[|PIL\.\{": "readers/picture.py",
    r"Image\.Image\.getexif": "readers/metadata.py",
}


@pytest.mark.parametrize("use", PLACES)
def test_each_is_used_in_one_file(use):
    root = Path(gpubin.io.__file__).parent
    users = [path for path in root.rglob("*.py") if re.search(use, path.read_text(encoding="utf-8"))]
    assert users == [root / PLACES[use]]


def test_tifffile_parses_the_directory_at_its_file_s_position():
    data = tiff_of(([b"a"], {256: 1, 257: 1}), ([b"bc"], {256: 2, 257: 1}))
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        form, second = file.tiff, file.pages[1].offset
        assert (form.offsetformat, form.tagnoformat, form.tagnosize, form.tagsize) == ("<I", "<H", 2, 12)
        assert file.filehandle.size == len(data)
        file.filehandle.seek(second)
        page = tifffile.TiffPage(file, 0)
        assert (page.offset, page.imagewidth) == (second, 2)


def test_tifffile_s_tables_of_codecs():
    tables = tifffile.TIFF
    assert bytes(tables.DECOMPRESSORS[8](zlib.compress(b"abc"), out=99)) == b"abc"  # and not padded
    assert tables.UNPREDICTORS[2](np.ones((3, 1), np.uint8), axis=-2).ravel().tolist() == [1, 2, 3]
    assert [code in tables.IMAGE_COMPRESSIONS for code in (4, 5, 7, 8, 34712)] == [0, 0, 1, 0, 1]
    with pytest.raises(KeyError):
        tables.DECOMPRESSORS[32809]


def test_pypdf_caches_objects_in_order_and_gives_a_stream_as_it_is_stored():
    reader = pypdf.PdfReader(io.BytesIO(pdf_page(FILL, image(GREY))))
    stream = reader.get_object(5)
    assert StreamObject.get_data(stream) == image(GREY)[1]
    assert reader.resolved_objects.popitem() == ((0, 5), stream)
    assert reader.get_object(5) is not stream


def test_pillow_s_tile_tells_a_pnm_s_white_and_where_its_pixels_start():
    decoder, _, start, arguments = Image.open(io.BytesIO(b"P5 1 1 15\n\7")).tile[0]
    assert (decoder, start, arguments[-1]) == ("ppm", 10, 15)


@pytest.mark.parametrize("name", ["Png", "Jpeg2K", "Avif", "Bmp", "Ppm", "WebP", "Gif"])
def test_pillow_s_plugins_are_named_alike(name):
    assert issubclass(
        getattr(importlib.import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile"), Image.Image
    )


def test_pillow_finds_exif_in_an_image_s_info_without_decoding():
    block, bare = Image.Exif(), Image.Image()
    block[274] = 6
    bare.info = {"exif": block.tobytes()}
    picture = Image.open(io.BytesIO(saved(GREY, "PNG", exif=block)))
    assert Image.Image.getexif(picture)[274] == Image.Image.getexif(bare)[274] == 6
    assert picture.tile
