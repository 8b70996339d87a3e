"""The cuda backend: launches the kernels of kernels/, once per stage for the whole batch."""

from gpubin.backends.cuda.components import CudaComponents
from gpubin.backends.cuda.gib import CudaGib
from gpubin.backends.cuda.learned import CudaLearned
from gpubin.backends.cuda.metrics import CudaMetrics
from gpubin.backends.cuda.networks import CudaNetworks
from gpubin.backends.cuda.pointwise import CudaPointwise
from gpubin.backends.cuda.thresholds import CudaThresholds
from gpubin.backends.cuda.windows import CudaWindows
from gpubin.backends.primitives import Primitives


class CudaPrimitives(
    CudaPointwise,
    CudaThresholds,
    CudaWindows,
    CudaMetrics,
    CudaComponents,
    CudaGib,
    CudaLearned,
    CudaNetworks,
    Primitives,
):
    """Every family, on this backend."""
