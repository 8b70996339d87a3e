"""A worker process, which does one task at a time. Pickles on its stdin and stdout link it to its pool.

It sends ("ready", None) once. For each task it may then ask for ("reserve", pixels) and, where the pool has
the GPU, for ("binarize", a page in shared memory). It tells of each finished page with ("page", None), and ends with
("done", result) or ("raise", error).
"""

import functools
import os
import pickle
import queue
import sys
import threading
import warnings
from collections.abc import Callable
from typing import IO, Any

import gpubin
from gpubin.api.inputs import as_page
from gpubin.backends.choice import host_primitives
from gpubin.io.read import large_scans_allowed
from gpubin.jobs.batcher import Pixels
from gpubin.jobs.convert import Converter
from gpubin.jobs.shared_page import SharedPage

# A cluster whose client was killed never closes its pools.
_IDLE_SECONDS = 600


def send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, protocol=5)  # this protocol writes pixels without copying them first
    pipe.flush()


class _Link:
    def __init__(self) -> None:
        # Copies of the pipes, so that a library that prints or reads cannot garble them.
        self._in, self._out = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        nothing = os.open(os.devnull, os.O_RDWR)
        os.dup2(nothing, 0)
        os.dup2(nothing, 1)
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def tell(self, kind: str, value: object) -> None:
        try:
            send(self._out, (kind, value))
        except OSError:
            os._exit(0)

    def ask(self, kind: str, value: object) -> Any:
        self.tell(kind, value)
        if isinstance(answer := self.inbox.get(), Exception):
            raise answer
        return answer

    def _listen(self) -> None:
        """The pipe closes when the pool's process ends, even by kill -9, and this one ends with it."""
        try:
            while True:
                self.inbox.put(pickle.load(self._in))
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)
        except BaseException:
            sys.excepthook(*sys.exc_info())
        finally:
            os._exit(1)


def _on_the_pools_gpu(
    link: _Link, shared: SharedPage, on_the_host: Callable[[Pixels], Pixels], page: Pixels
) -> Pixels:
    result = shared.ask(as_page(page), functools.partial(link.ask, "binarize"))
    return on_the_host(page) if result is None else result


def main() -> None:
    warnings.simplefilter("ignore")  # Pillow's name no file, and the pool's process has given the backends'
    link = _Link()
    settings, shared_file = link.inbox.get()
    own_backend = host_primitives().name if settings.backend == "cuda" else settings.backend
    binarize = functools.partial(gpubin.binarize, backend=own_backend, **settings.binarize_arguments)
    if settings.backend == "cuda":
        binarize = functools.partial(_on_the_pools_gpu, link, SharedPage(shared_file), binarize)
    reserve, progress = functools.partial(link.ask, "reserve"), functools.partial(link.tell, "page", None)
    convert = Converter(settings, binarize, reserve, progress, own_backend)
    link.tell("ready", None)
    with large_scans_allowed():
        while True:
            try:
                task, threads = link.inbox.get(timeout=_IDLE_SECONDS)
                gpubin.set_num_threads(threads)
                link.tell("done", convert(task))
            except OSError as error:
                link.tell("raise", error)
            except queue.Empty:
                os._exit(0)
