"""Pairing files by name, and reading truth, results and weight files."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from gpubin.io.binary import read_result, read_truth
from gpubin.io.dataset import find_pages, read_pair
from gpubin.io.pairing import pair_folders
from gpubin.io.read import UnreadableError
from gpubin.io.weights import read_weights

TRUTH = np.full((16, 24), 255, np.uint8)
TRUTH[4:8, 3:20] = 0
PAPER = TRUTH == 255
SCAN = np.where(PAPER, 170, 40).astype(np.uint8) + np.arange(24, dtype=np.uint8)


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(names, pixels=TRUTH):
    for name in names.split():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(pixels).save(name)


def paired(pairing):
    return [f"{pair.image.as_posix()} {pair.truth.as_posix()}" for pair in pairing.pairs]


def pair_up(results="r", truth="t"):
    return pair_folders(Path(results), Path(truth), "result")


def test_pairs_the_public_sets_names_in_natural_order():
    pairs = [
        "r/1.bmp t/1_gt.bmp",
        "r/2.bmp.png t/2.tif",
        "r/10.tif t/10_GT.PNG",
        "r/a/1.png t/A/1-gt.png",
        "r/h01.png t/H01_estGT.tiff",
        "r/p.1_result.png t/p.1_truth.png",
        "r/p.2_bin.png t/p.2_bin.png",
    ]
    save(" ".join(pairs) + " t/H01_skelGT.tiff r/._1.bmp r/.thumbnails/1.png")
    pairing = pair_up()
    assert paired(pairing) == pairs
    assert (pairing.problems, pairing.passed_over) == ([], [Path("t/H01_skelGT.tiff")])


@pytest.mark.parametrize(
    ("names", "complaint"),
    [
        ("r/x.png", "has no truth"),
        ("t/x_gt.png", "has no result"),
        ("r/x.png r/x.tif t/x.png", "cannot tell"),
        ("r/x.png r/x_result.png t/x.png", "cannot tell"),
        ("r/x.png t/x_gt.png t/x_estGT.tif", "cannot tell"),
        ("r/x.png t/x_gt.png t/x.png", "cannot tell"),
    ],
)
def test_names_every_file_it_cannot_pair(names, complaint):
    save(f"r/1.png t/1.png {names}")
    pairing = pair_up()
    (problem,) = pairing.problems
    assert paired(pairing) == ["r/1.png t/1.png"]
    assert all(word in problem for word in [complaint, *(str(Path(name)) for name in names.split())])


def test_tells_kinds_apart_in_one_folder():
    save("r/1.tif t/1_gt.bmp both/1_result.png both/1_truth.png r/gt/1.png")
    save("t/1.bmp", SCAN)
    assert paired(pair_up()) == ["r/1.tif t/1_gt.bmp"]
    assert paired(pair_up("both", "both")) == ["both/1_result.png both/1_truth.png"]
    nested = pair_up("r", "r/gt")
    assert (paired(nested), nested.problems) == (["r/1.tif r/gt/1.png"], [])


@pytest.mark.parametrize(
    ("scan", "truth", "others"),
    [
        ("d/images/1.png", "d/truth/1.png", "d/results/1.png"),
        ("d/1.bmp", "d/1_gt.bmp", ""),
        ("d/Dataset/1.bmp", "d/Dataset_GT/1_gt.bmp", ""),
        ("d/H01.bmp", "d/GT/H01_estGT.tiff", "d/GT/H01_skelGT.tiff"),
    ],
)
def test_dataset_layouts(scan, truth, others):
    save(scan, SCAN)
    save(f"{truth} {others}")
    found = find_pages([Path("d")])
    (pair,) = found.pairs
    assert found.problems == []
    np.testing.assert_array_equal(read_pair(pair), [SCAN, TRUTH])


def test_several_datasets_keep_their_pages_apart():
    save("a/test/1.bmp a/test/1_gt.bmp b/test/1.bmp b/test/1_gt.bmp")
    pairs = find_pages([Path("a/test"), Path("b/test")]).pairs
    assert [(pair.name, pair.dataset) for pair in pairs] == [("a/test/1.bmp", 0), ("b/test/1.bmp", 1)]
    with pytest.raises(ValueError, match="given twice"):
        find_pages([Path("a/test"), Path("b/../a/test")])


def white_first_palette():
    picture = Image.fromarray((~PAPER).astype(np.uint8))
    picture.putpalette([255, 255, 255, 0, 0, 0])
    return picture


ENCODINGS = {
    "bits": Image.fromarray(PAPER),
    "0 and 1": Image.fromarray(PAPER.astype(np.uint8)),
    "16 bits": Image.fromarray(PAPER * np.uint16(65535)),
    "255 in 16 bits": Image.fromarray(TRUTH.astype(np.uint16)),
    "float": Image.fromarray(PAPER.astype(np.float32)),
    "palette": white_first_palette(),
    "green ink": Image.fromarray(np.dstack([TRUTH, np.full_like(TRUTH, 255), TRUTH])),
    "transparent paper": Image.fromarray(np.dstack([0 * TRUTH, 255 - TRUTH])),
}


@pytest.mark.parametrize("read", [read_truth, read_result])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_encoding_reads_the_same(encoding, read):
    ENCODINGS[encoding].save("page.tif")
    np.testing.assert_array_equal(read(Path("page.tif")), TRUTH, strict=True)


def test_grey_edges_are_cut_at_128_and_only_a_result_warns():
    edged = TRUTH.copy()
    edged[4, 3:20], edged[3, 3:20] = 127, 128
    save("page.png", edged)
    np.testing.assert_array_equal(read_truth(Path("page.png")), TRUTH)
    with pytest.warns(UserWarning, match=r"page\.png has grey"):
        np.testing.assert_array_equal(read_result(Path("page.png")), TRUTH)


def test_noise_on_a_blank_page_is_not_ink():
    save("page.png", PAPER + np.uint8(254))
    assert read_truth(Path("page.png")).all()


def test_inverted_truth_warns_and_is_kept():
    save("page.png", 255 - TRUTH)
    with pytest.warns(UserWarning, match=r"page\.png looks inverted"):
        np.testing.assert_array_equal(read_truth(Path("page.png")), 255 - TRUTH)


def test_refuses_scans_and_books():
    save("scan.png", SCAN)
    Image.fromarray(TRUTH).save("book.tif", save_all=True, append_images=[Image.fromarray(TRUTH)])
    with pytest.raises(UnreadableError, match=r"scan\.png is not black and white"):
        read_result(Path("scan.png"))
    with pytest.raises(UnreadableError, match=r"book\.tif: it has 2 pages"):
        read_truth(Path("book.tif"))


@pytest.mark.parametrize(
    "content",
    [
        b"0.000000  0.250000  1.500000  ",
        b"0,000000  0,250000\r\n1,500000\r\n",
        "0\t.25\n1.5".encode("utf-8-sig"),
        "0 0,25 1,5".encode("utf-16"),
        gzip.compress(b"0 0.25 1.5", mtime=0),
    ],
    ids=["points", "commas", "bom", "utf-16", "gzip"],
)
def test_weight_files(content):
    Path("r.dat").write_bytes(content)
    Path("p.dat").write_text("3 2 1")
    weights = read_weights("r.dat", "p.dat")
    assert (weights.recall.tolist(), weights.precision.tolist()) == ([0, 0.25, 1.5], [3, 2, 1])


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b" \n", "no weights"),
        (b"0.1,0.2,0.3", "not a number"),
        (b"0 nan 1", "weight 2 is nan"),
        (b"0 1 -1", "weight 3 is -1"),
        (b"0 1", "holds 2 weights"),
        (gzip.compress(b"0 1 2")[:-6], "cannot unpack"),
    ],
    ids=["empty", "list", "nan", "negative", "short", "cut gzip"],
)
def test_bad_weight_files(content, complaint):
    Path("r.dat").write_bytes(content)
    Path("p.dat").write_text("3 2 1")
    with pytest.raises(ValueError, match=complaint) as raised:
        read_weights("r.dat", "p.dat")
    assert "r.dat" in str(raised.value)


def test_the_contests_own_weight_files(data):
    folder = data / "official-scores"
    weights = read_weights(folder / "2016_10_RWeights.dat.gz", folder / "2016_10_PWeights.dat.gz")
    with np.load(folder / "2016_10_weights.npz") as expected:
        np.testing.assert_allclose(weights.recall, expected["recall"].ravel(), atol=1e-6)
        np.testing.assert_allclose(weights.precision, expected["precision"].ravel(), atol=1e-6)
