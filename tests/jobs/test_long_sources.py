"""The pages of a long file are spread over the workers, and a job resumes among them."""

import contextlib
import json
import os
import pickle
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image
from support.built_files import long_pdf, pdf_of
from support.job_rig import (
    flag,
    has_ended,
    held_process,
    picture,
    plant_faults,
    records,
    results,
    save,
    wait_until,
)
from support.scans import write_files

import gpubin
from gpubin.io.page import Page, Word
from gpubin.io.write import FORMATS
from gpubin.jobs import folder, pool
from gpubin.jobs.convert import Converter
from gpubin.jobs.long_files import open_source

PAGES = list(range(1, 21))


class Shuffling:
    """Workers in this process, which do the tasks in flight in a random order."""

    workers, seed = 3, 0

    def __init__(self, settings, *_size, **_threads):
        def binarize(pixels):
            self.binarized.append((int((pixels < 128).sum()) // 4 - 4, self._turn))
            self.at_page(self.binarized[-1][0])
            return gpubin.binarize(pixels, **settings.binarize_arguments)

        self._workers = [Converter(settings, binarize, int, int, "cpu") for _ in range(self.workers)]
        self._tasks, self._chance = [], random.Random(self.seed)

    def at_page(self, number):
        pass

    def capacity(self):
        return 2 * self.workers - 1

    def submit(self, task):
        self._tasks.append(task)
        assert len(self._tasks) <= self.capacity()

    def take(self, wait):
        if not wait:
            return None
        task = self._tasks.pop(self._chance.randrange(len(self._tasks)))
        self._turn = self._chance.randrange(self.workers)
        return task, self._workers[self._turn](pickle.loads(pickle.dumps(task)))

    def close(self):
        for worker in self._workers:
            worker.close()


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def runner(monkeypatch):
    kind = type("Runner", (Shuffling,), {"binarized": []})
    monkeypatch.setattr(folder, "LocalRunner", kind)
    return kind


def run(inputs="scans", output="out", **options):
    return gpubin.binarize_files(inputs, output, "otsu", **options)


def pages_done(runner):
    done = sorted(number for number, _ in runner.binarized)
    runner.binarized.clear()
    return done


@pytest.mark.parametrize("seed", range(6))
def test_each_page_is_done_once_and_lands_in_its_place(runner, seed):
    chance, runner.seed, kind = random.Random(seed), seed, ["tiff", "png"][seed % 2]
    books = {f"{name}": chance.sample(range(36), chance.choice([1, 3, 4, 5, 30])) for name in "abcde"}
    for name, pages in books.items():
        save(f"scans/{name}.tif", *pages)
    assert run(format=kind).pages == sum(map(len, books.values()))
    assert pages_done(runner) == sorted(page for pages in books.values() for page in pages)
    found = sorted(results().items())
    assert {name: [n for path, some in found if path[0] == name for n in some] for name in books} == books
    assert sorted((record["name"][0], record["pages"]) for record in records()) == [
        (name, len(pages)) for name, pages in books.items()
    ]
    assert run(format=kind).unchanged == 5


@pytest.mark.parametrize("output", ["out", "book.pdf"])
def test_every_worker_takes_part_opens_the_file_once_and_changes_no_byte(runner, monkeypatch, output):
    words = (Word("Zoë", (2.3, 15.1), (18, 15), (2, 5)),)
    write_files(FORMATS["pdf"], [Path("a.pdf")], [Page(picture(n), (301.7, 150), words=words) for n in PAGES])
    opened, open_scan = [], open_source.open_scan
    monkeypatch.setattr(open_source, "open_scan", lambda *a, **k: opened.append(1) or open_scan(*a, **k))
    run("a.pdf", output, format="pdf")
    assert (len({worker for _, worker in runner.binarized}), len(opened)) == (3, 3)
    monkeypatch.setattr("gpubin.jobs.task.Task.may_spread", lambda *_: False)
    run("a.pdf", f"alone/{output}", format="pdf")
    result = Path("out/a.pdf" if output == "out" else output)
    assert result.read_bytes() == Path("alone", result).read_bytes()


def test_a_file_that_each_worker_would_have_to_copy_stays_with_one(runner):
    Path("a.pdf").write_bytes(long_pdf(12, 20) + bytes(999))
    assert run("a.pdf").pages == 12
    assert len({worker for _, worker in runner.binarized}) == 1


def test_marks_keep_their_pages_and_only_those_are_redone(runner):
    marked = [2, 7, 8, 13, 20]
    first, *others = (Image.fromarray(255 - picture(n) if n in marked else picture(n)) for n in PAGES)
    first.save("a.tif", save_all=True, append_images=others)
    assert [page for _, page in run("a.tif").review] == [mark["page"] for mark in records()[0]["review"]]
    assert [mark["page"] for mark in records()[0]["review"]] == marked
    runner.binarized.clear()
    assert run("a.tif", polarity="light", only_marked=True).pages == len(runner.binarized) == 5
    assert len({worker for _, worker in runner.binarized}) > 1
    assert (results(), run("a.tif").unchanged) == ({"a.tif": PAGES}, 1)


def test_a_bad_page_fails_its_file_once_and_leaves_the_earlier_result(runner):
    def fail(_, number):
        if number in (2, 3):
            raise ValueError(f"page {number} is bad")

    save("scans/a.tif", 1)
    run()
    save("scans/a.tif", *PAGES)
    save("scans/b.tif", *PAGES[10:])
    runner.at_page = fail
    assert run().failed == {Path("scans/a.tif"): "page 2 is bad"}
    assert (results(), len(records())) == ({"a.tif": [1], "b.tif": PAGES[10:]}, 3)


def test_a_late_page_over_the_limit_is_refused(runner):
    kids = " ".join(f"{n} 0 R" for n in range(3, 11))
    pages = [(f"/Type /Page /Parent 2 0 R /MediaBox [0 0 9 {side}]", None) for side in [9] * 7 + [99]]
    tree = [("/Type /Catalog /Pages 2 0 R", None), (f"/Type /Pages /Count 8 /Kids [{kids}]", None)]
    Path("a.pdf").write_bytes(pdf_of(tree + pages))
    assert "over the limit" in run("a.pdf", max_pixels=5000).failed[Path("a.pdf")]
    assert results() == {}


def test_a_source_that_changes_meanwhile_gives_no_mixture_but_may_be_touched(runner):
    def replace(_, number):
        if len(runner.binarized) == 3:
            save("other.tif", *PAGES[::-1])
            Path("a.tif").write_bytes(Path("other.tif").read_bytes())

    save("a.tif", *PAGES)
    runner.at_page = replace
    assert list(run("a.tif").failed) == [Path("a.tif")]
    assert results() == {}
    runner.at_page = lambda _, number: os.utime("a.tif", (number, number))
    assert (run("a.tif").pages, results()) == (20, {"a.tif": PAGES[::-1]})


@pytest.mark.parametrize("count", [1, 20])
def test_a_source_that_is_replaced_as_it_is_opened_gives_its_new_pages(runner, monkeypatch, count):
    @contextlib.contextmanager
    def open_and_replace(*arguments, **options):
        with open_scan(*arguments, **options) as scan:
            if Path("newer.tif").exists():
                Path("newer.tif").replace("a.tif")
            yield scan

    save("a.tif", *PAGES[:count])
    save("newer.tif", *PAGES[::-1][:count])
    open_scan = open_source.open_scan
    monkeypatch.setattr(open_source, "open_scan", open_and_replace)
    runner.workers = 1
    assert (run("a.tif").pages, results()) == (count, {"a.tif": PAGES[::-1][:count]})
    assert run("a.tif").unchanged == 1


@pytest.mark.parametrize("seed", range(3))
def test_copies_of_a_file_may_lose_each_other_s_checkpoints(runner, seed):
    runner.seed = seed
    save("scans/a.tif", *PAGES)
    shutil.copy("scans/a.tif", "scans/b.tif")
    assert (run().pages, results()) == (40, {"a.tif": PAGES, "b.tif": PAGES})


def test_checkpoints_among_the_scans_are_not_scans(runner):
    def interrupt(_, number):
        if len(runner.binarized) == 9:
            raise KeyboardInterrupt

    save("scans/a.tif", *PAGES)
    runner.at_page = interrupt
    with pytest.raises(KeyboardInterrupt):
        run(output="scans", format="png")
    assert run(output="elsewhere").files == 1
    runner.binarized.clear()
    runner.at_page = Shuffling.at_page
    summary = run(output="scans", format="png")
    assert (summary.files, summary.pages, len(runner.binarized)) == (1, 20, 12)


def test_real_workers_share_a_file_and_outlive_a_kill_a_hang_and_a_crash(tmp_path, monkeypatch):
    def plant(fault):
        """At the writing of page 1's checkpoint."""
        flag(pages / "1.tif")
        return flag(pages / f"1.tif.{fault}")

    save("a.tif", *PAGES)
    with monkeypatch.context() as patch:  # to learn the folder's name
        patch.setattr(folder, "LocalRunner", type("Runner", (Shuffling,), {"binarized": []}))
        patch.setattr(shutil, "rmtree", lambda *_, **__: None)
        run("a.tif", "first")
    pages = Path("out/.gpubin-pages", *os.listdir("first/.gpubin-pages"))
    plant_faults(tmp_path, monkeypatch)
    hold = plant("hold")
    command = [sys.executable, "-m", "gpubin", "binarize", "a.tif", "-o", "out", "--method=otsu"]
    with subprocess.Popen([*command, "--workers=2"]) as job:
        try:
            worker = held_process(hold)
            wait_until(lambda: (pages / "20.json").exists())  # by the other worker
        finally:
            job.kill()
    wait_until(lambda: has_ended(worker))
    assert (records(), Path("out/a.tif").exists()) == ([], False)
    note = json.loads((pages / "5.json").read_text())
    (pages / "5.json").write_text(json.dumps(note | {"review": [{"page": 5, "reasons": ["kept"]}]}))
    shutil.copytree(pages, "left", ignore=shutil.ignore_patterns("*.hold"))

    tick = pool._Worker.tick  # only once it hangs, so that a slow machine cannot fail anything else
    monkeypatch.setattr(pool._Worker, "tick", lambda self: any(pages.glob("*.held-*")) and tick(self))
    assert "time limit" in run("a.tif", workers=1, time_limit=0.1).failed[Path("a.tif")]
    monkeypatch.setattr(pool._Worker, "tick", tick)
    plant("crash")
    assert "crashed its worker twice" in run("a.tif", workers=1).failed[Path("a.tif")]
    assert results() == {}

    shutil.copytree("left", pages)
    assert run("a.tif", workers=1).review == {(Path("a.tif"), 5): ("kept",)}
    assert (results(), [record["error"] is None for record in records()]) == (
        {"a.tif": PAGES},
        [False, False, True],
    )
