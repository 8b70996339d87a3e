"""Runs tasks on Dask distributed. Each Dask worker keeps a pool of its own for the length of the job."""

import contextlib
import hashlib
import os
import queue
import secrets
import threading
import time
import warnings
from pathlib import Path
from typing import Any

import distributed

import gpubin
from gpubin.backends.choice import BackendUnavailableError
from gpubin.jobs import manifest
from gpubin.jobs.pool import Pool
from gpubin.jobs.settings import Settings
from gpubin.jobs.task import PATIENCE, Result, Task, WorkerError

_RECOUNT_SECONDS = 2


class _Station(distributed.WorkerPlugin):
    """The scheduler hands it to every worker, also to one that joins or restarts, so a model travels once."""

    def __init__(self, settings: Settings, output: Path, most_processes: int | None) -> None:
        self._settings, self._output, self._most_processes = settings, output, most_processes
        self._version = gpubin.__version__

    def setup(self, worker: Any) -> None:
        self._size = min(worker.state.nthreads, self._most_processes or worker.state.nthreads)
        self._address = worker.address
        self._opening = threading.Lock()
        self._pool: Pool | None = None

    def teardown(self, worker: Any) -> None:
        if self._pool:
            self._pool.close()

    def pool(self) -> Pool:
        """Opened by the first task, since a GPU's self-check would hold up the worker's event loop."""
        with self._opening:
            if self._pool is None:
                if gpubin.__version__ != self._version:
                    raise WorkerError(
                        f"the Dask worker {self._address} has gpubin {gpubin.__version__}; "
                        f"install {self._version} there"
                    )
                if not (self._output / manifest.NAME).exists():
                    raise WorkerError(
                        f"the Dask worker {self._address} cannot see {self._output}; "
                        "mount the inputs and the output at the same paths on every machine"
                    )
                self._pool = Pool(self._settings, self._size)
            return self._pool


def _convert(station: str, parcel: "_Parcel") -> Result:
    plugin: Any = distributed.get_worker().plugins[station]
    pool: Pool = plugin.pool()
    return pool.convert(parcel.task, threads=1)


class ClusterRunner:
    def __init__(self, address: str, settings: Settings, output: Path, most_processes: int | None) -> None:
        self._address, self._settings = address, settings
        # Named after the output, so that a resumed job replaces what a killed one left on the cluster.
        self._station = "gpubin-" + hashlib.sha256(os.fsencode(output)).hexdigest()[:16]
        self._plugin: _Station | None = _Station(settings, output, most_processes)
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._in_flight: dict[Any, Task] = {}
        self._capacity, self._recount_at = 0, 0.0
        connect: Any = distributed.Client  # it has no annotations
        try:
            self._client = connect(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(
                f"cannot reach a Dask scheduler at {address} ({error}); start one, or check the address"
            ) from error

    def capacity(self) -> int:
        if time.monotonic() >= self._recount_at:
            threads = sum(self._ask(self._client.nthreads).values())
            if not threads and self._capacity != 2:
                warnings.warn(
                    f"waiting for Dask workers to join {self._address}", RuntimeWarning, stacklevel=2
                )
            self._capacity, self._recount_at = 2 * threads + 2, time.monotonic() + _RECOUNT_SECONDS
        return self._capacity

    def submit(self, task: Task) -> None:
        if self._plugin:
            self._ask(self._client.register_plugin, self._plugin, name=self._station)
            self._plugin = None
        key = f"gpubin-{secrets.token_hex(16)}"
        future = self._ask(self._client.submit, _convert, self._station, _Parcel(task), key=key)
        self._in_flight[future] = task
        future.add_done_callback(self._finished.put)

    def take(self, wait: bool) -> tuple[Task, Result] | None:
        try:
            future = self._finished.get(timeout=PATIENCE if wait else 0)
        except queue.Empty:
            return None
        task = self._in_flight.pop(future)
        try:
            return task, self._ask(future.result)
        except distributed.KilledWorker:
            cause = "Dask workers died again and again while they held it; see their logs, and run again"
            return task, Result(task.record(self._settings, cause))
        finally:
            future.release()

    def close(self) -> None:
        if self._plugin is None and self._client.status == "running":
            with contextlib.suppress(Exception):  # the scheduler may be gone
                self._client.cancel(list(self._in_flight))
                self._client.unregister_worker_plugin(self._station)
        self._client.close()

    def _ask(self, call: Any, *arguments: Any, **options: Any) -> Any:
        """Dask reports a lost scheduler in many ways. What a task raised goes through as it is."""
        try:
            return call(*arguments, **options)
        except (WorkerError, BackendUnavailableError, distributed.KilledWorker):
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.filename:
                raise
            raise WorkerError(
                f"the Dask cluster at {self._address} failed ({type(error).__name__}: {error}); "
                "check that it runs, and that gpubin is installed on all its machines"
            ) from error


class _Parcel:
    """Hides a task from Dask, which would search its tuples and dictionaries for keys."""

    def __init__(self, task: Task) -> None:
        self.task = task
