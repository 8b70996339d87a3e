"""gpubin bench."""

import json
import xml.dom.minidom
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from support.pages import strokes

from gpubin.cli import main
from gpubin.timing import alternation, cases, stopwatch

PAGE = strokes((100, 120))


@pytest.fixture(autouse=True)
def _one_run_a_case(monkeypatch):
    monkeypatch.setattr(stopwatch, "_SECONDS_A_CASE", 1e-9)


def test_json_and_plot_for_a_users_pages(tmp_path, capsys):
    Image.fromarray(PAGE).save(tmp_path / "page.png")
    plot = tmp_path / "speed.svg"
    options = [
        "--only",
        "sauvola,otsu,mean,measures",
        "--backends",
        "cpu,portable",
        "--json",
        "--plot",
        str(plot),
    ]
    assert main(["bench", str(tmp_path), *options]) == 0
    report = json.loads(capsys.readouterr().out)
    rows = {(row["subject"], row["entrant"]): row for row in report["timings"]}
    for key in [
        ("sauvola", "portable"),
        ("sauvola", "doxapy"),
        ("sauvola", "scikit-image"),
        ("otsu", "OpenCV"),
        ("mean", "OpenCV"),
        ("fps", "portable"),
        ("fm+psnr+nrm+drd", "doxapy"),
    ]:
        assert rows[key]["agreement"] > 0.99
        assert rows[key]["ms_per_megapixel"] is not None
    assert "cpu" in report["hardware"]["backends"]
    assert len(xml.dom.minidom.parse(str(plot)).getElementsByTagName("circle")) == len(rows)


def test_with_no_gpu_it_says_so_and_prints_no_gpu_figure(request, capsys):
    if request.config.getoption("--gpu"):
        pytest.skip("there is a GPU")
    assert main(["bench", "--only", "fixed"]) == 0
    printed = capsys.readouterr()
    assert "no GPU" in printed.err
    assert "portable" in printed.out
    assert "cuda" not in printed.out


def test_entrants_take_turns_and_get_their_median_time(monkeypatch):
    clock, order = [0.0], []

    def case(entrant, *seconds):
        durations = iter(seconds)

        def call():
            order.append(entrant)
            clock[0] += next(durations)
            return [PAGE]

        return cases.Case("otsu", entrant, call, 1, 10**6)

    monkeypatch.setattr(alternation, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    monkeypatch.setattr(stopwatch, "_SECONDS_A_CASE", 20)
    rows = stopwatch.timings([case("a", 99, 1, 2, 9), case("b", 99, 8, 4, 30)])
    assert "".join(order) == "abababab"
    assert [row.ms_per_megapixel for row in rows] == [2000, 8000]


def test_a_ratio_pairs_the_runs_of_each_round():
    assert alternation.median_ratio([8, 4, 30], [1, 2, 10]) == 3


def test_results_that_differ_are_not_timed():
    def case(entrant, result):
        return cases.Case("otsu", entrant, lambda: [result], 1, result.size)

    good, bad = stopwatch.timings([case("cpu", PAGE > 100), case("cuda", PAGE > 200)])
    assert (good.agreement, bad.ms_per_megapixel) == (1, None)
    assert bad.agreement == np.mean((PAGE > 100) == (PAGE > 200))


@pytest.mark.parametrize("subject", ["otsu", "fm+psnr+nrm+drd"])
def test_gpu_cases_agree_and_only_some_include_transfers(emulator, subject):
    found = [case for case in cases.cases(subject, [PAGE[:20, :30]], ["cpu", "cuda"]) if not case.is_peer]
    assert [row.agreement for row in stopwatch.timings(found)] == [1] * 7
    if subject == "otsu":
        on_host = {case.entrant: isinstance(case.call()[0], np.ndarray) for case in found[1:]}
        assert on_host == {name: name.endswith("with transfers") for name in on_host}


@pytest.mark.parametrize(
    "options", [["--only", "savola"], ["--backends", "gpu"], ["--plot", "a.png"], ["nowhere.png"]]
)
def test_wrong_usage(options):
    with pytest.raises(SystemExit, match="2"):
        main(["bench", *options])
