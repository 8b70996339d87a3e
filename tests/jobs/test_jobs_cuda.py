"""A job's use of a GPU, on the emulator."""

import contextlib
import threading

import numpy as np
import pytest
from support.job_rig import PATIENCE, picture, records, results, save

import gpubin
from gpubin.jobs.batcher import Batcher
from gpubin.jobs.files import binarize_files
from gpubin.jobs.settings import checked_settings


@pytest.fixture
def batcher(emulator):
    options = {"polarity": "dark", "format": "tiff", "dpi": None, "rotate": True, "max_pixels": 1}
    settings = checked_settings("otsu", {}, backend="cuda", overwrite=False, **options)
    with contextlib.closing(Batcher(settings)) as batcher:
        yield batcher


@pytest.fixture
def sent(emulator, monkeypatch):
    """How many pages each copy to the device held."""
    sizes, send = [], emulator.send
    monkeypatch.setattr(emulator, "send", lambda parts: sizes.append(len(parts)) or send(parts))
    return sizes


def together(batcher, pages):
    """Submits pages while both of the batcher's threads are busy, as they are on a loaded device."""
    gate = threading.Event()
    for _ in range(2):
        batcher._threads.submit(gate.wait, PATIENCE)
    futures = [batcher.submit(page) for page in pages]
    gate.set()
    return [future.exception(PATIENCE) or future.result() for future in futures]


def test_a_job_s_pages_go_through_the_device(tmp_path, monkeypatch, sent):
    monkeypatch.chdir(tmp_path)
    for module in ("folder", "pool"):
        monkeypatch.setattr(f"gpubin.jobs.{module}.resolve_name", lambda backend: "cuda")
    for number in range(4):
        save(f"scans/{number}.tif", number, number + 10)
    assert binarize_files("scans", "out", "otsu", workers=2).pages == sum(sent) == 8
    assert results() == {f"{number}.tif": [number, number + 10] for number in range(4)}
    assert {record["backend"] for record in records()} == {"cuda"}


def test_waiting_pages_of_each_kind_form_a_batch(batcher, sent):
    random = np.random.default_rng(0)
    pages = [random.integers(0, 256, shape, np.uint8) for shape in [(9, 7), (5, 6, 3), (4, 8), (7, 5, 3)]]
    pages.append(random.integers(0, 65536, (6, 6), np.uint16))
    for page, result in zip(pages, together(batcher, pages), strict=True):
        np.testing.assert_array_equal(result, gpubin.binarize(page, "otsu", backend="cpu"))
    assert sent == [2, 2, 1]


def test_batches_are_cut_to_the_free_memory(batcher, sent, emulator, monkeypatch):
    monkeypatch.setattr(emulator, "free_bytes", lambda: 4 << 20)
    together(batcher, [picture(1)] * 7)
    assert sent == [3, 3, 1]


def test_batches_stay_smaller_after_running_out_of_memory(batcher, sent, emulator, monkeypatch):
    send = emulator.send

    def cramped(parts):
        array = send(parts)
        if array.size > 2 * picture(0).size:
            raise MemoryError
        return array

    monkeypatch.setattr(emulator, "send", cramped)
    pages = [picture(number) for number in range(8)]
    np.testing.assert_array_equal(together(batcher, pages), pages)
    assert sent == [8, 4, 2, 2, 2, 2]

    small, giant = together(batcher, [picture(1), np.zeros((99, 99), np.uint8)])
    np.testing.assert_array_equal(small, picture(1))
    assert "--backend cpu" in str(giant)


def test_one_batch_is_copied_in_while_another_has_its_kernels_queued(batcher, emulator, monkeypatch):
    launching, copied = threading.Event(), threading.Event()
    launch, send = emulator.launch, emulator.send

    def slow_launch(*arguments):
        launching.set()
        assert copied.wait(PATIENCE)
        launch(*arguments)

    def noted_send(parts):
        if launching.is_set():
            copied.set()
        return send(parts)

    monkeypatch.setattr(emulator, "launch", slow_launch)
    monkeypatch.setattr(emulator, "send", noted_send)
    first = batcher.submit(picture(1))
    assert launching.wait(PATIENCE)
    second = batcher.submit(picture(2))
    np.testing.assert_array_equal([first.result(), second.result()], [picture(1), picture(2)])
