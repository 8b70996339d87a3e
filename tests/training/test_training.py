"""Labelled pages, holding out, and the train and synth commands."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image
from support.pages import f_measure

import gpubin
from gpubin.cli import main
from gpubin.models import file as model_file
from gpubin.training.holdout import hold_out, hold_out_named
from gpubin.training.pages import load_pages
from gpubin.training.synth import cover

QUICK = {"epochs": 1, "samples": 4000, "device": "cpu"}
QUICK_FLAGS = " ".join(f"--set {name}={value}" for name, value in QUICK.items())


def pair(seed=0, shape=(60, 80), grain=4):
    """Grey blocks of ink among black stains, which no threshold can tell apart."""
    rng = np.random.default_rng(seed)
    blocks = rng.choice([0, 110, 220], (shape[0] // 5, shape[1] // 5), p=[0.1, 0.2, 0.7])
    clean = np.kron(blocks, np.ones((5, 5)))
    return rng.normal(clean, grain).clip(0, 255).astype(np.uint8), (clean != 110) * np.uint8(255)


def save(path, pixels):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path)


def read(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("L"))


def dataset(folder, seeds=(0, 1, 2)):
    for seed in seeds:
        for part, pixels in zip(("images", "truth"), pair(seed), strict=True):
            save(Path(folder, part, f"{seed}.png"), pixels)
    return folder


@pytest.fixture(autouse=True)
def _empty_folder_and_one_thread(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


@pytest.fixture
def cli(capsys):
    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return subprocess.CompletedProcess(line, status, *capsys.readouterr())

    return run


def test_folders_give_named_pages_with_their_masks():
    mask = np.zeros((60, 80), bool)
    mask[:20] = True
    dataset("x/set"), dataset("y/set", [3])
    save("x/set/masks/1.tif", mask)
    pages = load_pages(["x/set", Path("y/set")])
    assert [page.name for page in pages] == ["x/set/0.png", "x/set/1.png", "x/set/2.png", "y/set/3.png"]
    assert [page.mask is None for page in pages] == [True, False, True, True]
    np.testing.assert_equal([pages[1].scan, pages[1].truth, pages[1].mask], [*pair(1), mask])
    assert load_pages("y/set")[0].name == "set/3.png"


def test_arrays_of_any_kind_give_the_same_page():
    scan, truth = pair()
    kinds = [(np.dstack([scan] * 3), truth != 0), (scan / 255, truth // 255), (torch.tensor(scan), truth)]
    for page in load_pages([*kinds, (Image.fromarray(scan), Image.fromarray(truth != 0))]):
        np.testing.assert_equal([page.scan, page.truth], [scan, truth])


@pytest.mark.parametrize(
    ("path", "pixels", "message"),
    [
        ("images/9.png", pair()[0], r"9\.png has no truth"),
        ("truth/9.png", pair()[1], r"9\.png has no scan"),
        ("masks/9.png", pair()[1], r"mask .*9\.png has no scan"),
        ("truth/0.png", 255 - pair()[1], r"set/0\.png looks inverted"),
        ("truth/0.png", 0 * pair()[1], "only one class, ink"),
        ("truth/0.png", pair()[1] | 255, "only one class, paper"),
        ("truth/0.png", pair()[1][1:], "80×60.*80×59"),
        ("masks/0.png", pair()[1][1:], "80×59.*80×60"),
        ("masks/0.png", 0 * pair()[1], "mask of set/0.png is all black"),
    ],
)
def test_a_bad_dataset_says_what_is_wrong(path, pixels, message):
    save(Path(dataset("set", [0]), path), pixels)
    with pytest.raises(ValueError, match=message):
        gpubin.train("mlp", "set")


@pytest.mark.parametrize(
    ("datasets", "options", "message"),
    [
        ([], {}, "no pages"),
        (pair(), {}, r"\(scan, truth\)"),
        ([pair()[::-1]], {}, "page 0: truth: a binary image"),
        ([(pair()[0], pair()[1].T)], {}, "shape"),
        ([pair()], {"windw": 5}, "Did you mean 'window'"),
        ([pair()], {"window": 33}, "window must be from 1 to 31"),
        ([pair()], {"device": "abacus"}, "device cannot be 'abacus'"),
        ([pair()], {"holdout": ["array"]}, "Did you mean 'arrays'"),
        ([pair()], {"holdout": "arrays"}, "every page"),
    ],
)
def test_bad_arguments_say_what_is_wrong(datasets, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gpubin.train("mlp", datasets, **options)


def test_a_dark_surround_is_not_taken_for_inverted_truth():
    scan, truth = (
        np.pad(part, 60, constant_values=edge) for part, edge in zip(pair(), (0, 255), strict=True)
    )
    assert scan[truth == 0].mean() > scan[truth != 0].mean()
    assert len(load_pages([(scan, truth)])) == 1


@pytest.mark.parametrize("seed", range(3))
def test_whole_collections_pages_or_regions_are_held_out(seed):
    pages = load_pages([dataset("a"), dataset("b", [3, 4, 5])])
    kept, held = hold_out(pages, seed)
    assert {"".join(page.collection for page in side) for side in (kept, held)} == {"aaa", "bbb"}
    kept, [held] = hold_out(pages[:3], seed)
    assert {*kept} == {*pages[:3]} - {held}
    [kept], [held] = hold_out([replace(pages[seed], mask=np.indices((60, 80))[0] < 30)], seed)
    assert np.nonzero(kept.mask)[1].max() < np.nonzero(held.mask)[1].min()
    assert (kept.mask | held.mask).sum(axis=1).tolist() == [80] * 30 + [0] * 30
    assert 0.1 < held.ink.sum() / kept.ink.sum() < 0.5
    assert hold_out_named(pages, ["a/1.png", "4"]).held == [pages[1], pages[4]]


def test_a_seed_gives_one_model_whatever_is_held_out_or_unlabelled():
    def weights(pages, **options):
        return gpubin.train("mlp", pages, **QUICK, **options).arrays["hidden.weight"].tolist()

    (scan, truth), mask = pair(), np.indices((60, 80))[0] < 40
    state = torch.get_rng_state()
    first = weights([(scan, truth, mask)], holdout=())
    assert torch.equal(state, torch.get_rng_state())
    assert weights([(scan, np.where(mask, truth, 255 - truth), mask), pair(1)], holdout=["1"]) == first
    assert weights([(scan, truth, mask)], holdout=(), seed=1) != first


def test_it_stops_early_and_keeps_the_best_epoch():
    lines, pages = [], [pair(seed, grain=60) for seed in (0, 1)]
    options = {"holdout": (), "samples": 100, "patience": 2, "device": "cpu"}
    model = gpubin.train("mlp", pages, progress=lines.append, **options)
    losses = [float(line.split()[-1]) for line in lines if line.startswith("Epoch")]
    assert len(losses) == np.argmin(losses) + 3
    shorter = gpubin.train("mlp", pages, epochs=len(losses) - 2, **options)
    np.testing.assert_equal(dict(model.arrays), dict(shorter.arrays))


def test_train_then_binarize(cli, monkeypatch, tmp_path):
    dataset("a"), dataset("b", [3, 4])
    done = cli(f"train mlp {tmp_path}/a b -o m --holdout b {QUICK_FLAGS} --set epochs=12 --set window=1")
    assert (done.returncode, "Epoch 4" in done.stderr) == (0, True)
    model = gpubin.load_model("m")
    assert model.provenance["trained_on"] == ["a/0.png", "a/1.png", "a/2.png"]
    assert model.provenance["options"]["window"] == model.settings["window"] == 1
    assert tmp_path.name not in json.dumps(dict(model.provenance))

    reads, real_read = [], model_file._read
    monkeypatch.setattr(model_file, "_read", lambda path: reads.append(path) or real_read(path))
    assert "method mlp" in cli("binarize a/images b/images -o out --model m").stderr
    assert len(reads) <= 2  # for its kind, and for use; there are five pages
    fm = np.mean([f_measure(read(f"out/{seed}.tif"), pair(seed)[1]) for seed in (3, 4)])
    assert fm > 90 > f_measure(gpubin.binarize(pair(3)[0], "mlp"), pair(3)[1])
    assert float(done.stdout.split()[-1]) == pytest.approx(fm, abs=0.01)

    done = cli(f"train mlp a -o m --no-holdout {QUICK_FLAGS}")
    assert (done.returncode, done.stdout, "no score" in done.stderr) == (0, "", True)


def test_compare_knows_a_new_models_pages_by_content(cli):
    dataset("a")
    done = cli(f"train mlp a -o m --holdout 2 {QUICK_FLAGS}")
    assert ("warning" in done.stderr, "seen" in done.stdout) == (False, False)
    for name, seed in (("0", 7), ("2", 2), ("renamed", 0)):
        scan, truth = pair(seed)
        save(f"other/a/{name}.tif", scan.astype(np.uint16) * 257), save(f"other/a/{name}_gt.bmp", truth)
    [method] = json.loads(cli("compare other/a --methods mlp:model=m --json").stdout)["methods"]
    assert [page["name"] for page in method["pages"] if page["seen"] is not False] == ["renamed.tif"]
    assert method["seen_pages"] == 1


@pytest.mark.filterwarnings("default:the held-out score")
def test_a_held_out_copy_of_a_training_page_is_marked(cli):
    dataset("a"), dataset("b", [2, 3])
    done = cli(f"train mlp a b -o m --holdout b {QUICK_FLAGS}")
    assert "warning: the held-out score is not a fair test" in done.stderr
    assert [row.split()[::2] for row in done.stdout.splitlines()[1:3]] == [
        ["b/2.png", "yes"],
        ["b/3.png", "no"],
    ]


def test_the_held_out_band_of_a_single_page_is_not_a_copy():
    assert "seen" not in gpubin.train("mlp", [pair()], **QUICK).provenance["held_out"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train mpl a -o m", "'mlp'"),
        ("train mlp absent -o m", "absent is not a folder"),
        ("train mlp a -o m --set hidden=many", "hidden must be a whole number"),
        ("train mlp a -o a", "model's file"),
        ("train mlp a -o a/images/0.png --overwrite", "model's file"),
        ("train mlp a -o notes", "--overwrite"),
        ("binarize a -o m --model notes", "notes: it is not a gpubin model"),
        ("binarize a -o m --model notes --method otsu", "no parameter 'model'"),
        ("synth a/truth -o m", "--backgrounds"),
        ("synth a/truth -o m --backgrounds notes", "notes: it is not a readable"),
        ("synth a/truth -o a --backgrounds-from a", "one of the datasets"),
    ],
)
def test_wrong_usage_writes_nothing(cli, line, message):
    dataset("a")
    Path("notes").write_text("mine")
    done = cli(line)
    assert (done.returncode, Path("m").exists(), Path("notes").read_text()) == (2, False, "mine")
    assert message in done.stderr


def test_a_missing_extra_names_the_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "gpubin.training.mlp", raising=False)
    done = cli("train mlp a -o m")
    assert (done.returncode, 'pip install ".[train]"' in done.stderr) == (2, True)


def test_synth_is_the_papers_blend_and_train_reads_it(cli):
    paper, truth = np.random.default_rng(0).integers(150, 256, (60, 80), np.uint8), pair()[1]
    save("paper.png", paper), save("clean/1.png", truth), save("clean/2.png", paper)
    done = cli("synth clean --backgrounds paper.png --per-page 2 -o made")
    assert (done.returncode, "2.png is not black and white" in done.stderr) == (1, True)
    greys = zip(truth.ravel().tolist(), paper.ravel().tolist(), strict=True)
    expected = [old if old < clean else (clean + old) // 2 for clean, old in greys]
    first, _ = load_pages("made")
    assert first.scan.ravel().tolist() == expected
    np.testing.assert_array_equal(first.truth, truth)


def test_synth_paints_over_the_text_of_labelled_pages(cli):
    scan, truth, mask = np.full((60, 80), 200, np.uint8), np.ones((60, 80), bool), np.ones((60, 80), bool)
    scan[18:27, 18:52], scan[20:25, 20:50], truth[20:25, 20:50] = (
        150,
        20,
        False,
    )  # a stroke with a blurred edge
    scan[50:55, 10:30], mask[45:] = 20, False  # and one that nobody labelled
    save("old/images/1.png", scan), save("old/truth/1.png", truth), save("old/masks/1.png", mask)
    save("clean.png", pair(shape=(130, 170))[1])
    assert cli("synth clean.png --backgrounds-from old -o made").returncode == 0
    np.testing.assert_array_equal(read("made/images/0001-0001.png"), np.where(read("clean.png"), 200, 100))


def test_a_small_background_is_mirrored_without_seams():
    ramp = np.add.outer(np.arange(9), np.arange(7)).astype(np.uint8)
    pieces = [cover(ramp, (40, 5), np.random.default_rng(seed)).astype(int) for seed in (0, 0, 1)]
    assert [np.abs(np.diff(pieces[0], axis=axis)).max() for axis in (0, 1)] == [1, 1]
    assert pieces[0].shape == (40, 5)
    assert pieces[0].tolist() == pieces[1].tolist() != pieces[2].tolist()
