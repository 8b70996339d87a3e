"""The commands, and the folder job behind `gpubin binarize`."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image
from support.job_rig import picture, results, save

import gpubin
from gpubin.backends import choice
from gpubin.cli import binarize as binarize_command
from gpubin.cli import main, options
from gpubin.demo import degraded_page
from gpubin.io.read import MAX_PIXELS
from gpubin.io.write import FORMATS
from gpubin.jobs.files import binarize_files
from gpubin.jobs.pipeline_threads import Budget, map_unordered


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, and gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        try:
            status = main([*line.split(), *more])
        except SystemExit as stop:
            status = stop.code
        return subprocess.CompletedProcess(line, status, *capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("backend", "name", "result"), [("cpu", "tiff", "out/page.tif"), ("portable", "png", "out/page.png")]
)
def test_a_file_gets_what_the_library_gives(cli, backend, name, result):
    scan, _ = degraded_page(200, 301)
    Image.fromarray(255 - scan).save("page.png", dpi=(400, 400))
    flags = (
        f"--method sauvola --set window=21 --set k=0.1 --polarity light --format {name} --backend {backend}"
    )
    done = cli(f"binarize page.png -o out {flags}")
    assert (done.returncode, done.stdout) == (0, "")
    assert f"{backend} backend" in done.stderr.splitlines()[-1]
    with Image.open(result) as image:
        np.testing.assert_array_equal(image.convert("L"), gpubin.binarize(scan, "sauvola", window=21, k=0.1))
        assert image.info["dpi"] == pytest.approx((400, 400), abs=0.02)


def test_16_bit_grey_is_not_clipped(cli):
    tifffile.imwrite("deep.tif", np.where(picture(3) == 0, 9000, 52000).astype(np.uint16))
    assert cli("binarize deep.tif -o out --method otsu").returncode == 0
    assert results() == {"deep.tif": [3]}


def test_a_folder_s_tree_is_mirrored(cli):
    save("scans/a/b.jpg", 1)
    save("scans/UPPER.PNG", 2)
    save("scans/v1.2 é.bmp", 3)
    save("scans/book.tiff", 4, 5, 6)
    save("elsewhere/c.png", 7)
    Path("scans/linked").symlink_to("../elsewhere")
    Path("scans/a/loop").symlink_to("..")
    Path("scans/Thumbs.db").write_text("junk")
    Path("scans/._book.tiff").write_text("junk")
    done = cli("binarize scans scans/a/b.jpg -o out --method otsu --workers 3")
    assert done.returncode == 0
    assert "7 pages from 5 files" in done.stderr
    assert "passed over 2 other files" in done.stderr
    assert results() == {
        "a/b.tif": [1],
        "UPPER.tif": [2],
        "v1.2 é.tif": [3],
        "book.tif": [4, 5, 6],
        "linked/c.tif": [7],
    }


def test_names_that_would_clash_are_kept_apart(cli):
    for number, name in enumerate(["a.jpg", "a.png", "a.png.bmp", "B.png", "b.bmp", "c.png"]):
        save(f"scans/{name}", number)
    assert cli("binarize scans -o out --method otsu").returncode == 0
    assert results() == {
        "a.jpg.tif": [0],
        "a.png.tif": [1],
        "a.png.bmp.tif": [2],
        "B.png.tif": [3],
        "b.bmp.tif": [4],
        "c.tif": [5],
    }


def test_inputs_that_share_a_name_keep_their_folders(cli):
    for number, name in enumerate(["one/1.png", "two/1.png", "two/2.png"]):
        save(f"shelf/{name}", number)
    assert cli("binarize shelf/one shelf/two -o out --method otsu").returncode == 0
    assert results() == {"one/1.tif": [0], "two/1.tif": [1], "two/2.tif": [2]}


def test_numbered_pngs_keep_clear_of_other_results(cli):
    save("scans/a.tif", 1, 2)
    save("scans/b.tif", 3, 4)
    save("scans/b-0001.bmp", 5)
    assert cli("binarize scans -o out --method otsu --format png").returncode == 0
    assert results() == {
        "a-0001.png": [1],
        "a-0002.png": [2],
        "b.tif-0001.png": [3],
        "b.tif-0002.png": [4],
        "b-0001.png": [5],
    }


@pytest.mark.parametrize(
    ("output", "name", "suffix"),
    [("scans/out", "tiff", "tif"), ("scans", "tiff", "tif"), ("scans", "png", "png")],
)
def test_a_second_run_replaces_results_and_does_not_read_them(cli, output, name, suffix):
    for number in (1, 2):
        save("scans/a.bmp", number)
        assert cli(f"binarize scans -o {output} --method otsu --format {name}").returncode == 0
    result = Path(output, f"a.{suffix}").relative_to("scans").as_posix()
    assert results("scans") == {"a.bmp": [2], result: [2]}


def test_a_foreign_file_is_replaced_only_on_request(cli):
    save("a.png", 1)
    save("out/a.tif", 2)
    done = cli("binarize a.png -o out --method otsu")
    assert done.returncode == 1
    assert "--overwrite" in done.stderr
    assert results() == {"a.tif": [2]}
    assert cli("binarize a.png -o out --method otsu --overwrite").returncode == 0
    assert results() == {"a.tif": [1]}


@pytest.mark.parametrize("output", ["scans", "alias"])
def test_an_input_is_never_replaced(cli, output):
    save("scans/a.tif", 1)
    Path("alias").symlink_to("scans")
    before = Path("scans/a.tif").read_bytes()
    done = cli(f"binarize scans -o {output} --method otsu --overwrite")
    assert done.returncode == 1
    assert "would replace the input" in done.stderr
    assert Path("scans/a.tif").read_bytes() == before


def test_a_bad_file_costs_one_file(cli):
    save("scans/good.png", 1)
    save("scans/blocked/a.png", 2)
    save("scans/cut.tif", 1, 2, 3)
    os.truncate("scans/cut.tif", os.path.getsize("scans/cut.tif") - 200)
    Path("scans/empty.jpg").touch()
    Path("scans/text.png").write_text("no picture")
    Path("scans/dangling.png").symlink_to("gone.png")
    Path("out").mkdir()
    Path("out/blocked").symlink_to("nowhere")
    done = cli("binarize scans -o out --method otsu")
    assert done.returncode == 1
    assert results() == {"good.tif": [1]}
    for report in [
        "blocked/a.png: cannot write",
        "cut.tif: cannot decode",
        "empty.jpg: the file is empty",
        "text.png: it is not a readable",
        "dangling.png: cannot open",
        "5 files failed",
    ]:
        assert report in done.stderr


def test_the_flags_for_rotation_resolution_and_size(cli):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(picture(1)).save("a.png", exif=exif, dpi=(100, 100))
    Image.new("L", (100, 100)).save("large.png")
    done = cli("binarize a.png large.png -o out --method otsu --max-megapixels 0.005 --workers 1")
    assert done.returncode == 1
    assert "large.png: " in done.stderr
    assert "limit" in done.stderr
    with Image.open("out/a.tif") as image:
        assert (image.size, image.info["dpi"]) == ((32, 48), (100, 100))
    assert cli("binarize a.png -o out --method otsu --no-rotate --dpi 400").returncode == 0
    with Image.open("out/a.tif") as image:
        assert (image.size, image.info["dpi"]) == ((48, 32), (400, 400))


def test_pdf_holds_the_pages_in_order(cli):
    save("book.tif", 3, 1, 2)
    assert cli("binarize book.tif -o pdf --method otsu --format pdf --dpi 300").returncode == 0
    assert cli("binarize pdf -o out --method otsu").returncode == 0
    assert results() == {"book.tif": [3, 1, 2]}


def test_marked_pages_are_listed_also_on_a_resumed_run(cli):
    save("scans/sound.png", 1)
    pages = [Image.fromarray(pixels) for pixels in (picture(1), 255 - picture(1))]
    pages[0].save("scans/book.tif", save_all=True, append_images=pages[1:])
    for closing in ("3 pages from 2 files", "2 files already done"):
        done = cli("binarize scans -o out --method otsu --workers 1")
        *marks, summary = done.stderr.splitlines()
        assert (done.returncode, len(marks)) == (0, 1)
        assert marks[0].startswith("gpubin: review scans/book.tif, page 2: the result is mostly black")
        assert closing in summary
        assert "1 page to review" in summary


def test_any_name_stays_text(cli):
    names = ["new\nline", "esc\x1b[2J", os.fsdecode(b"latin\xe9"), 'quote"\\']
    for name in names:
        save(f"scans/{name}.png", 1)
        Path(f"scans/{name}-bad.png").touch()
    for closing in ("from 4 files", "4 files already done"):
        lines = cli("binarize scans -o out --method otsu --workers 1").stderr.splitlines()
        assert len(lines) == 5
        assert all(line.isprintable() for line in lines)
        assert closing in lines[-1]
    assert set(os.listdir("out")) == {"gpubin-manifest.jsonl", *(f"{name}.tif" for name in names)}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("binarize a.png", "-o"),
        ("binarize a.png missing.png -o out", "missing.png does not exist"),
        ("binarize empty -o out", "no images in empty"),
        ("binarize a.png -o a.png", "is also an input"),
        ("binarize a.png -o a.png/out", "cannot make the folder"),
        ("binarize a.png -o out --method sauvolla", "'sauvola'"),
        ("binarize a.png -o out --method sauvola --set windw=3", "'window'"),
        ("binarize a.png -o out --method sauvola --set window=4", "odd"),
        ("binarize a.png -o out --method sauvola --set k=much", "much"),
        ("binarize a.png -o out --set window", "NAME=VALUE"),
        ("binarize a.png -o out --workers 0", "from 1 up"),
        ("binarize a.png -o out --dpi nan", "above 0"),
        ("binarize a.png -o out --dpi 1e9", "dpi must be from"),
        ("binarize a.png -o out --max-megapixels 0", "above 0"),
        ("binarize a.png -o out --set backend=cpu", "give it as --backend"),
        ("binarize a.png -o out --set window=51", "Name a method that has it"),
        ("binarize a.png -o out --method sauvola --window 51", "--set NAME=VALUE"),
        ("demo -o a.png", "is a file"),
        ("binarize a.png -o out --scheduler=", "must be an address"),
        ("binarize a.png -o out --over", "unrecognized"),
    ],
)
def test_wrong_usage_is_status_2_and_writes_nothing(cli, line, message):
    save("a.png", 1)
    Path("empty").mkdir()
    done = cli(line)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr.splitlines()[-1]
    assert sorted(os.listdir()) == ["a.png", "empty"]


def test_a_named_backend_that_cannot_run_is_not_swapped(cli):
    if any(status.name == "cuda" and status.usable for status in choice.survey()):
        pytest.skip("this machine has a GPU")
    save("a.png", 1)
    done = cli("binarize a.png -o out --backend cuda")
    assert done.returncode == 2
    assert "cuda" in done.stderr
    assert not Path("out").exists()


def test_the_budget_bounds_what_is_held_and_admits_a_giant_alone():
    budget, held, seen = Budget(10), [], []

    def hold(amount):
        with budget.reserve(amount):
            held.append(amount)
            time.sleep(0.002)
            seen.append(list(held))
            held.remove(amount)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(hold, [4, 4, 99, 4, 7, 2] * 5))
    assert [99] in seen
    assert all(sum(amounts) <= 10 or amounts == [99] for amounts in seen)


def test_only_a_few_files_are_queued_ahead():
    items = iter(range(1000))
    outcomes = map_unordered(abs, items, 2, threading.Event())
    next(outcomes)
    outcomes.close()
    assert next(items) <= 4


def test_the_flags_choices_are_the_library_s():
    assert set(options.BACKENDS) == set(choice.BACKENDS)
    assert set(binarize_command.FORMATS) == set(FORMATS)
    assert binarize_command.MAX_MEGAPIXELS * 1e6 == binarize_files.__kwdefaults__["max_pixels"] == MAX_PIXELS


def test_help_imports_nothing_heavy(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "gpubin", "binarize", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "--overwrite" in done.stdout
    assert "argparse" in imported
    assert not imported & {"PIL", "tqdm", "torch", "cupy"}


def test_version(cli):
    assert cli("--version").stdout == f"gpubin {gpubin.__version__}\n"


def test_methods_lists_every_method_and_default(cli):
    listed = {block.split()[0]: block for block in cli("methods").stdout.strip().split("\n\n")}
    assert list(listed) == list(gpubin.methods())
    for name, method in gpubin.methods().items():
        for parameter, about in method.parameters.items():
            assert f"{parameter}={about.default}" in listed[name]


def test_doctor_gives_the_reason_for_an_unusable_backend(cli, monkeypatch):
    statuses = [choice.BackendStatus("cuda", False, "no driver"), choice.BackendStatus("cpu", True, "AVX2")]
    monkeypatch.setattr(choice, "survey", lambda: statuses)
    done = cli("doctor")
    assert done.returncode == 0
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert {"cuda unusable no driver", "cpu works AVX2"} <= set(lines)


def test_demo_saves_a_scan_and_its_result_and_can_be_repeated(cli):
    assert cli("demo -o", "my pages").returncode == 0
    done = cli("demo -o", "my pages")
    assert done.returncode == 0
    scan, result = (Path("my pages", f"demo-{name}.png").absolute() for name in ("scan", "binarized"))
    assert str(result) in done.stdout
    expected = gpubin.binarize(cv2.imread(scan, cv2.IMREAD_GRAYSCALE))
    np.testing.assert_array_equal(cv2.imread(result, cv2.IMREAD_GRAYSCALE), expected)


def test_the_demo_page_is_seeded_and_defeats_a_global_threshold():
    scan, truth = degraded_page(1200, 900, seed=1)
    assert (scan.shape, scan.dtype, truth.dtype) == ((1200, 900), np.uint8, np.uint8)
    np.testing.assert_array_equal(scan, degraded_page(1200, 900, seed=1)[0])
    assert not np.array_equal(scan, degraded_page(1200, 900, seed=2)[0])
    otsu, sauvola = ((gpubin.binarize(scan, method) != truth).mean() for method in ("otsu", "sauvola"))
    assert sauvola < (truth == 0).mean() / 2 < otsu
