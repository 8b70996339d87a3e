"""Connected components: launches kernels/components/."""

from gpubin.backends.batch import Array, Batch
from gpubin.backends.cuda import tiling
from gpubin.backends.cuda.base import CudaBackend
from gpubin.backends.cuda.units import COMPONENTS
from gpubin.backends.primitives.components import ComponentPrimitives


class CudaComponents(CudaBackend, ComponentPrimitives):
    def filter_components(
        self, pages: Batch, seeds: Batch, area: int | Array, seed_share: float, aspect: float
    ) -> Batch:
        arguments = (
            pages.data,
            self._components(pages, seeds.data),
            self.table(pages, (area, seed_share, aspect)),
        )
        return self._map(
            COMPONENTS, "filter_components", tiling.runs(pages.layout), pages, self.xp.uint8, *arguments
        )

    def _components(self, pages: Batch, seeds: Array) -> Array:
        """A `Node` of kernels/components/nodes.cuh per pixel."""
        check_size(pages)
        tiles, nodes = tiling.runs(pages.layout), self._empty(6 * pages.layout.pixels, self.xp.int32)
        self._launch(COMPONENTS, "init_labels", tiles, pages.data, nodes)
        self._launch(COMPONENTS, "merge_labels", tiles, pages.data, nodes)
        self._launch(COMPONENTS, "measure_components", tiles, pages.data, nodes, seeds)
        return nodes


def check_size(pages: Batch) -> None:
    if max(pages.layout.heights * pages.layout.widths) >= 2**31:
        raise ValueError("on the cuda backend, this takes pages of up to 2,000 megapixels")
