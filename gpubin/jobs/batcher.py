"""Gathers the pages that many workers have decoded into batches for one GPU."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from numpy.typing import NDArray

from gpubin.api.binarization import binarize_batch
from gpubin.api.dispatch import batches
from gpubin.api.inputs import as_page
from gpubin.backends.batch import Batch, Layout, join
from gpubin.jobs.settings import Settings
from gpubin.steps.scale import greatest_growth

if TYPE_CHECKING:
    from gpubin.backends.cuda import CudaPrimitives
    from gpubin.backends.cuda.device import Device

Pixels = NDArray[Any]


class _Request(NamedTuple):
    page: Pixels
    result: Future[Pixels]


class Batcher:
    """Each batch is whatever arrived during the ones before, so the device never waits for one to fill.

    Two threads take turns at queueing kernels. While one's run, the other copies its batch in or out.
    """

    def __init__(self, settings: Settings) -> None:
        self._arguments, self._growth = settings.binarize_arguments, greatest_growth(settings.scale)
        self._waiting: list[_Request] = []
        self._arrivals, self._kernels = threading.Lock(), threading.Lock()
        self._threads = ThreadPoolExecutor(2, thread_name_prefix="gpubin-device")
        self._most_pixels = float("inf")

    def submit(self, page: Pixels) -> Future[Pixels]:
        """A failure is a plain ValueError, which a process without CuPy can unpickle."""
        request = _Request(page, Future())
        with self._arrivals:
            self._waiting.append(request)
        self._threads.submit(self._drain)
        return request.result

    def close(self) -> None:
        self._threads.shutdown()

    def _drain(self) -> None:
        with self._arrivals:
            requests, self._waiting = self._waiting, []
        try:
            requests = [request._replace(page=as_page(request.page)) for request in requests]
            for ops, indices in batches([request.page for request in requests], "cuda", growth=self._growth):
                self._run(cast("CudaPrimitives", ops).gpu, [requests[index] for index in indices])
        except Exception as error:  # nobody may be left waiting
            for request in requests:
                if not request.result.done():
                    request.result.set_exception(ValueError(_explain(error)))

    def _run(self, gpu: "Device", requests: list[_Request]) -> None:
        """Halves a batch that fails, so that neither a full device nor one bad page fails the others."""
        pixels = sum(page.shape[0] * page.shape[1] for page, _ in requests)
        if len(requests) == 1 or pixels <= self._most_pixels:
            try:
                results = self._on_device(gpu, [page for page, _ in requests])
            except Exception as error:
                if len(requests) == 1:
                    requests[0].result.set_exception(ValueError(_explain(error)))
                    return
                if _is_out_of_memory(error):
                    self._most_pixels = min(self._most_pixels, pixels // 2)
            else:
                for request, result in zip(requests, results, strict=True):
                    request.result.set_result(result)
                return
        # Out here the error is gone, and with its traceback the arrays that filled the device.
        self._run(gpu, requests[: len(requests) // 2])
        self._run(gpu, requests[len(requests) // 2 :])

    def _on_device(self, gpu: "Device", pages: list[Pixels]) -> list[Pixels]:
        layout = Layout(tuple((page.shape[0], page.shape[1]) for page in pages))
        with gpu.activate():
            try:
                sent = Batch(gpu.send(pages), layout, pages[0].shape[2] if pages[0].ndim == 3 else 1)
                with self._kernels:
                    results = binarize_batch(list(sent), backend="cuda", **self._arguments)
                    receive = gpu.receiver(join(results))
                return list(Batch(receive(), Layout(tuple(result.shape for result in results))))
            except Exception:
                gpu.recover()
                raise


def _is_out_of_memory(error: Exception) -> bool:
    """CuPy's pool raises a MemoryError; the CUDA runtime and torch say it in words."""
    return isinstance(error, MemoryError) or "out of memory" in str(error)


def _explain(error: Exception) -> str:
    if _is_out_of_memory(error):
        return "a page does not fit in the GPU's memory; run again with --backend cpu"
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
