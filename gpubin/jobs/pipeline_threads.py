"""Thread plumbing that keeps the stages of a job overlapped, and its memory bounded."""

import contextlib
import itertools
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_unordered(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int, stop: threading.Event
) -> Generator[Result, None, None]:
    """Results as they come. Sets `stop` on the way out, so that running calls can give up early."""
    items = iter(items)
    pending: set[Future[Result]] = set()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="gpubin-file")
    try:
        while True:
            # A short queue keeps every thread fed without a future for each of a million files.
            more = itertools.islice(items, 2 * workers - len(pending))
            pending.update(pool.submit(function, item) for item in more)
            if not pending:
                return
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            for future in done:
                yield future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def read_ahead(items: Iterator[Item]) -> Generator[Item, None, None]:
    """Makes the next item on another thread while the caller works on this one."""
    with ThreadPoolExecutor(1, thread_name_prefix="gpubin-read") as reader:
        coming = reader.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = reader.submit(next, items, None)
            yield item


class Budget:
    """A semaphore with weights. A request for more than the total is granted, but alone."""

    def __init__(self, total: int) -> None:
        self._total = self._free = total
        self._queue = threading.Lock()
        self._returned = threading.Condition()

    @contextlib.contextmanager
    def reserve(self, amount: int) -> Iterator[None]:
        amount = min(amount, self._total)
        # Holding the queue while waiting stops small requests from starving a large one.
        with self._queue, self._returned:
            self._returned.wait_for(lambda: self._free >= amount)
            self._free -= amount
        try:
            yield
        finally:
            with self._returned:
                self._free += amount
                self._returned.notify()
