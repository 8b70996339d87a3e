"""Connected components: calls cpu_fallback/components/."""

import numpy as np

from gpubin.backends.batch import Array, Batch
from gpubin.backends.cpu.base import CpuBackend
from gpubin.backends.primitives.components import ComponentPrimitives


class CpuComponents(CpuBackend, ComponentPrimitives):
    def filter_components(
        self, pages: Batch, seeds: Batch, area: int | Array, seed_share: float, aspect: float
    ) -> Batch:
        rules = self.table(pages, (area, seed_share, aspect))
        return self._map("filter_components", pages, np.uint8, pages.data, seeds.data, rules)
