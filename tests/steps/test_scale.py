"""`scale`, from Python and in jobs."""

import json

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from support.kinds import Drawn, blank_back, drawn
from support.pages import strokes

import gpubin
from gpubin.cli import main
from gpubin.io.page import Page, Word


def printed(size, bold=0):
    page = Drawn(size=(20 * size, 12 * size))
    page.mark(page.words(size, size, size, lines=7, bold=bold))
    return page.scan()


@pytest.mark.parametrize("scale", [2, 3, 4])
def test_it_is_the_method_on_the_enlarged_page(target, scale):
    page = strokes((40, 56))
    large = np.asarray(Image.fromarray(page).resize((56 * scale, 40 * scale), Image.Resampling.BICUBIC))
    result = target.binarize(page, "sauvola", scale=scale, window=31)
    assert np.mean(result != gpubin.binarize(large, "sauvola", window=31)) < 2e-3
    np.testing.assert_array_equal(
        result, gpubin.binarize(page, "sauvola", scale=scale, window=31, backend="cpu")
    )


@pytest.mark.parametrize(
    ("size", "bold", "factor"), [(10, 0, 2), (17, 0, 2), (24, 0, 2), (42, 0, 1), (42, 1, 1), (90, 0, 1)]
)
def test_auto_enlarges_only_small_print(size, bold, factor):
    scan = printed(size, bold)
    for page in (scan, scan.astype(np.uint16) * 257, 200 + scan // 5):
        assert gpubin.binarize(page, "otsu", scale="auto").shape == (12 * size * factor, 20 * size * factor)


def test_auto_is_not_misled_by_a_cloth_surround_or_a_halftone():
    rng, text = np.random.default_rng(0), printed(42)[..., 0]
    cloth = ndimage.gaussian_filter(rng.normal(130, 130, text.shape), 1)
    dots = 150 + 110 * np.outer(*(np.cos(np.arange(side) * 2 * np.pi / 6) for side in text.shape))
    for beside in (cloth, dots):
        page = np.vstack([text, np.full_like(text, 240), beside.clip(0, 255).astype(np.uint8)])
        assert gpubin.binarize(page, "otsu", scale="auto").shape == page.shape


def test_auto_leaves_blank_and_tiny_pages(target):
    for page in (drawn(blank_back).scan()[:200, :300].copy(), np.zeros((1, 1), np.uint8)):
        assert target.binarize(page, "otsu", scale="auto").shape == page.shape[:2]


def test_each_page_of_a_batch_has_its_own_factor(target):
    pages = [printed(14), printed(42)[:168, :280].copy()]
    assert [result.shape for result in target.binarize_batch(pages, "otsu", scale="auto")] == [
        (336, 560),
        (168, 280),
    ]
    with pytest.raises(ValueError, match="as a list"):
        gpubin.binarize_batch(np.stack(pages), "otsu", scale="auto")


def test_a_pil_image_keeps_its_size_on_paper():
    image = Image.fromarray(printed(14))
    image.info["dpi"] = (100, 120)
    result = gpubin.binarize(image, scale=3)
    assert (result.size, result.info["dpi"]) == ((840, 504), (300, 360))


def test_searchable_text_stays_in_place():
    page = Page(np.zeros((4, 6)), (100, 100), words=(Word("a", (1, 3), (5, 3), (1, 1)),))
    finer = page.with_pixels(np.zeros((8, 12)))
    assert (finer.dpi, finer.words) == ((200, 200), (Word("a", (2, 6), (10, 6), (2, 2)),))


@pytest.mark.parametrize(
    ("scale", "error"),
    [
        (0, ValueError),
        (5, ValueError),
        ("2", ValueError),
        (1.5, TypeError),
        (True, TypeError),
        (None, TypeError),
    ],
)
def test_other_scales_are_refused(scale, error):
    with pytest.raises(error, match="scale must be 'auto', 1, 2, 3 or 4"):
        gpubin.binarize(strokes((9, 9)), "otsu", scale=scale)


def test_a_job_states_the_new_resolution_and_notices_a_new_scale(tmp_path):
    (tmp_path / "scans").mkdir()
    for name, size in (("small", 14), ("large", 42)):
        Image.fromarray(printed(size)).save(tmp_path / f"scans/{name}.tif", dpi=(120, 120))
    command = [
        "binarize",
        str(tmp_path / "scans"),
        "-o",
        str(tmp_path / "out"),
        "--method",
        "otsu",
        "--workers",
        "1",
    ]

    def stated(name):
        with Image.open(tmp_path / f"out/{name}.tif") as result:
            return result.width, round(result.info["dpi"][0])

    assert main([*command, "--scale", "auto"]) == 0
    assert [stated("small"), stated("large")] == [(560, 240), (840, 120)]
    summary = gpubin.binarize_files(tmp_path / "scans", tmp_path / "out", "otsu", scale=3, dpi=100, workers=1)
    assert (summary.files, stated("small")) == (2, (840, 300))
    assert json.loads(summary.manifest.read_text().splitlines()[-1])["settings"]["scale"] == 3
