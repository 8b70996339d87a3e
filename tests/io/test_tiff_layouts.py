"""TIFFs that libraries misread or refuse."""

import io
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from support.built_files import HEIGHT, WIDTH, by_pillow, saved, strips_of, tiff, tiff_of
from support.scans import BILEVEL, COLOUR, GREY, INK, assert_same_picture, page_of, pages_of

import gpubin
from gpubin.io.read import UnreadableError

GREY_TAGS = {258: 8, 262: 1}
YCBCR_TAGS = {258: [8, 8, 8], 262: 6, 277: 3}
YCBCR = np.asarray(Image.fromarray(COLOUR).convert("YCbCr"))
CODERS = {
    1: bytes,
    5: imagecodecs.lzw_encode,
    8: zlib.compress,
    32773: imagecodecs.packbits_encode,
    34925: imagecodecs.lzma_encode,
    50000: imagecodecs.zstd_encode,
}


@pytest.mark.parametrize("compression", CODERS)
@pytest.mark.parametrize("layout", [{}, {278: 40}, {322: 96, 323: 80}], ids=["one strip", "strips", "tile"])
def test_a_piece_that_decodes_short_is_refused(compression, layout):
    for samples, tags in ((GREY, GREY_TAGS), (~INK, {262: 1})):
        stored = np.pad(samples, ((0, 11), (0, 3))) if 322 in layout else samples
        stored = np.packbits(stored, axis=1) if stored.dtype == bool else stored
        first, *others = (piece.tobytes() for piece in np.split(stored, [40] if 278 in layout else 1))

        def file(*pieces, tags=tags | layout | {259: compression}):
            return tiff_of(*[([CODERS[compression](piece) for piece in pieces], tags)] * 2)

        assert_same_picture(pages_of(file(first, *others))[1], GREY if 258 in tags else BILEVEL)
        with pytest.raises(UnreadableError, match=r"damaged.*of its .* bytes"):
            pages_of(file(first[: len(first) * 4 // 5], *others))


def test_harmless_sizes_are_accepted():
    padded = np.pad(GREY, ((0, 11), (0, 0)))
    long_last_strip = [zlib.compress(strip.tobytes()) for strip in np.split(padded, 2)], {259: 8, 278: 40}
    cut_tiles = [GREY[:, :80].tobytes(), GREY[:, 80:].tobytes()], {322: 80, 323: 80}
    for pieces, tags in (long_last_strip, cut_tiles, ([GREY.tobytes()], {279: 99})):
        assert_same_picture(page_of(tiff_of((pieces, GREY_TAGS | tags))), GREY)


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (GREY.astype(">u2") * 256 + GREY[::-1], {"byteorder": ">", "predictor": True, "compression": "zlib"}),
        (COLOUR / np.float32(255), {"byteorder": ">", "predictor": True, "compression": "zlib"}),
        (COLOUR / np.float32(255), {"predictor": True, "compression": "lzw", "tile": (32, 32)}),
        ((GREY / 255).astype(np.float16), {"byteorder": ">"}),
        (COLOUR, {"compression": "png", "rowsperstrip": 16}),
        (COLOUR, {"compression": "jpeg2000", "tile": (48, 48)}),
        (COLOUR, {"compression": "webp"}),
        (GREY, {"compression": "lerc"}),
        (GREY, {"compression": "jpeg", "compressionargs": {"lossless": True}}),
    ],
    ids=lambda value: "",
)
def test_predictors_and_other_codings(samples, options):
    photometric = "rgb" if samples.ndim == 3 else "minisblack"
    np.testing.assert_array_equal(page_of(tiff(samples, photometric=photometric, **options)).pixels, samples)


def test_unequal_depths():
    kept = COLOUR >> np.array([3, 2, 3])
    words = (kept << np.array([11, 5, 0])).sum(axis=2).astype("<u2")
    pixels = page_of(tiff_of(([words.tobytes()], {258: [5, 6, 5], 262: 2, 277: 3}))).pixels
    np.testing.assert_allclose(pixels, kept / [31, 63, 31] * 255, atol=0.5)


@pytest.mark.parametrize(
    ("shape", "options", "is_page"),
    [
        ((1190, 1600), {}, True),
        ((700, 200), {}, True),
        ((600, 800), {}, True),
        ((600, 800), {"resolution": (150, 150)}, False),
        ((600, 800), {"tile": (256, 256)}, False),
        ((300, 400), {}, False),
        ((128, 128), {}, False),
    ],
    ids=["cropped", "receipt", "postcard", "preview", "pyramid", "thumbnail", "square thumbnail"],
)
def test_what_is_marked_reduced_is_a_page_unless_it_looks_like_a_copy(shape, options, is_page):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(np.ones((1200, 1600), bool), resolution=(300, 300))
        writer.write(np.ones(shape, bool), subfiletype=1, **{"resolution": (300, 300)} | options)
    assert [page.pixels.shape for page in pages_of(file.getvalue())] == [(1200, 1600), shape][: 1 + is_page]


def old_jpeg(data, tags):
    return [data], {259: 6, 512: 1, 513: ..., 514: len(data)} | tags


def test_old_style_jpeg():
    grey, colour = saved(GREY, "JPEG"), saved(COLOUR, "JPEG", subsampling=0)
    turned = old_jpeg(colour, YCBCR_TAGS | {530: [1, 1], 274: 3})
    first, second = pages_of(tiff_of(old_jpeg(grey, GREY_TAGS), turned))
    assert_same_picture(first, by_pillow(grey))
    np.testing.assert_allclose(second.pixels, by_pillow(colour)[::-1, ::-1].astype(int), atol=1)
    with pytest.raises(UnreadableError, match="damaged"):
        page_of(tiff_of(old_jpeg(grey[:1500], GREY_TAGS)))


@pytest.mark.parametrize("compression", [1, 5])
@pytest.mark.parametrize("step", [(1, 1), (2, 1), (2, 2), (4, 2)])
@pytest.mark.parametrize("ends", [[0.0, 255, 128, 255, 128, 255], [16.0, 235, 128, 240, 128, 240]])
def test_subsampled_ycbcr_gives_libtiff_s_pixels(compression, step, ends):
    (across, down), padded = step, np.pad(YCBCR, ((0, 3), (0, 3), (0, 0)), "edge")
    strips = [
        b"".join(
            padded[y : y + down, x : x + across, 0].tobytes() + padded[y, x, 1:].tobytes()
            for y in range(top, min(top + 40, HEIGHT), down)
            for x in range(0, WIDTH, across)
        )
        for top in (0, 40)
    ]
    tags = YCBCR_TAGS | {259: compression, 278: 40, 530: step, 532: ends}
    data = tiff_of((list(map(CODERS[compression], strips)), tags))
    np.testing.assert_array_equal(page_of(data).pixels, imagecodecs.tiff_decode(data, asrgb=True)[..., :3])


@pytest.mark.parametrize("step", [1, 2])
def test_planar_ycbcr(step):
    y, chroma = YCBCR[..., 0], YCBCR[::step, ::step, 1:]
    planes = [plane.tobytes() for plane in (y, chroma[..., 0], chroma[..., 1])]
    page = page_of(tiff_of((planes, YCBCR_TAGS | {284: 2, 530: [step, step]})))
    whole = np.dstack([y, chroma.repeat(step, 0).repeat(step, 1)[:HEIGHT, :WIDTH]])
    expected = Image.frombytes("YCbCr", (WIDTH, HEIGHT), whole.tobytes()).convert("RGB")
    np.testing.assert_allclose(page.pixels, np.asarray(expected, int), atol=2)


def test_planar_jpeg():
    planes = [saved(COLOUR[..., channel].copy(), "JPEG") for channel in range(3)]
    page = page_of(tiff_of((planes, {258: [8, 8, 8], 259: 7, 262: 2, 277: 3, 284: 2})))
    np.testing.assert_array_equal(page.pixels, np.dstack([by_pillow(plane)[..., 0] for plane in planes]))


def test_a_jpeg_with_fewer_rows_than_its_strip_is_refused():
    with pytest.raises(UnreadableError, match="93×69 holds 93×40"):
        page_of(tiff_of(([saved(GREY[:40], "JPEG")], GREY_TAGS | {259: 7})))


@pytest.mark.parametrize("photometric", [8, 9], ids=["CIELab", "ICCLab"])
@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("has_alpha", [False, True])
def test_lab(photometric, bits, has_alpha):
    """Little CMS, through Pillow, makes the Lab. The tolerance is for its 8 bits."""
    lab = np.frombuffer(strips_of(saved(COLOUR, "TIFF", "LAB"))[0], np.uint8).reshape(COLOUR.shape)
    lab = np.dstack([lab ^ np.uint8([0, 128, 128] if photometric == 9 else 0), GREY])[..., : 3 + has_alpha]
    if bits == 16:
        lab = (lab * np.array([257, 256, 256, 257])[: 3 + has_alpha]).astype("<u2")
    tags = {258: [bits] * (3 + has_alpha), 262: photometric, 277: 3 + has_alpha}
    pixels = page_of(tiff_of(([lab.tobytes()], tags | ({338: 2} if has_alpha else {})))).pixels
    pixels = pixels / (257 if bits == 16 else 1)
    np.testing.assert_allclose(
        pixels, np.dstack([COLOUR, GREY])[..., : 3 + has_alpha], atol=6 if bits == 16 else 10
    )
    assert abs(pixels[..., :3] - COLOUR).mean() < 1


def test_floats_a_little_out_of_range_are_clipped():
    floats = np.where(INK, -0.03, 1.00004).astype(np.float32)
    np.testing.assert_array_equal(gpubin.binarize(page_of(tiff(floats)).pixels, "fixed"), BILEVEL)
    with pytest.raises(ValueError, match="divide it"):  # clipping another scale would blank the page
        gpubin.binarize(page_of(tiff(GREY.astype(np.float32))).pixels, "fixed")


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ({259: 32809}, "compression THUNDERSCAN"),
        ({262: 10}, "ITULAB"),
        ({262: 32803}, "raw sensor"),
        ({262: 5, 277: 3}, "3 channels"),
        ({258: 64, 339: 6}, "samples of format"),
    ],
)
def test_an_unusual_form_is_named_and_not_called_damaged(tags, cause):
    with pytest.raises(UnreadableError, match=cause) as caught:
        page_of(tiff_of(([GREY.tobytes() * 8], GREY_TAGS | tags)))
    assert "damaged" not in str(caught.value)
