"""Jobs on a real Dask cluster. Every address is spelt out, since Dask looks for a route out if one is not."""

import contextlib
import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.job_rig import PATIENCE, flag, has_ended, held_process, plant_faults, results, save, wait_until

from gpubin.jobs.files import binarize_files

dask = pytest.importorskip("dask")
cluster = pytest.importorskip("gpubin.jobs.cluster", exc_type=ImportError)

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, stack):
        self._stack = stack
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        self.address = wait_until(self._published_address)
        assert self.address.startswith("tcp://127.0.0.1:")

    def add_worker(self):
        return self._start(
            "worker", self.address, "--nthreads", "2", "--no-nanny", "--local-directory", "dask"
        )

    def _start(self, role, *flags):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *flags, *LOOPBACK]
        process = self._stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        self._stack.callback(process.kill)
        return process

    def _published_address(self):
        with contextlib.suppress(OSError, ValueError):
            return json.loads(Path("scheduler.json").read_text())["address"]


@pytest.fixture
def running(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plant_faults(tmp_path, monkeypatch)
    with contextlib.ExitStack() as stack:
        yield Cluster(stack)


@pytest.fixture
def background(running):
    """Its jobs end, at the latest, when the scheduler is killed."""
    with ThreadPoolExecutor(1) as threads:
        yield threads
        running.scheduler.kill()


@pytest.mark.filterwarnings("ignore:waiting for Dask workers")
def test_a_job_outlives_a_dask_worker_and_stops_with_its_scheduler(running, background, monkeypatch):
    for number in range(20):
        save(f"scans/{number:02}.tif", number, number + 1)
    save("scans/09.tif", *range(30))  # its pages are spread
    Path("scans/empty.png").touch()
    in_flight, submit = [], cluster.ClusterRunner.submit

    def counted(runner, task):
        submit(runner, task)
        in_flight.append(len(runner._in_flight))

    def start(method):
        return background.submit(binarize_files, "scans", "out", method, scheduler=running.address, workers=1)

    monkeypatch.setattr(cluster.ClusterRunner, "submit", counted)
    hold, first = flag("scans/09.tif.hold"), running.add_worker()
    job = start("otsu")
    decoder = held_process(hold)
    assert decoder.ppid() == first.pid
    first.kill()
    wait_until(lambda: has_ended(decoder))
    hold.unlink()
    running.add_worker()
    summary = job.result(PATIENCE)
    assert (summary.files, list(summary.failed)) == (20, [Path("scans/empty.png")])
    pairs = {f"{number:02}.tif": [number, number + 1] for number in range(20)}
    assert results() == pairs | {"09.tif": list(range(30))}
    assert len(in_flight) > 21 + 2  # tasks: one for each file, and those of the parts
    assert max(in_flight) <= 6
    assert binarize_files("scans", "out", "otsu").unchanged == 20

    hold.touch()
    with dask.config.set({"distributed.comm.timeouts.connect": "5s"}):
        job = start("sauvola")
        held_process(hold)
        running.scheduler.kill()
        with pytest.raises(RuntimeError, match="the Dask cluster at"):
            job.result(PATIENCE)


def test_a_scheduler_that_is_not_there_is_named_and_nothing_is_written(tmp_path):
    save(tmp_path / "a.png", 1)
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=address):
            binarize_files(tmp_path / "a.png", tmp_path / "out", "otsu", scheduler=address)
    assert not (tmp_path / "out").exists()
