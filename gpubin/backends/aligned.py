"""Host arrays that start where the C++ loops want them to. NumPy has no way to ask for that."""

from typing import Any

import numpy as np


def aligned_empty(length: int, dtype: Any, boundary: int) -> np.ndarray:
    """It starts at a multiple of `boundary` bytes. The room that is skipped is never touched."""
    size = length * np.dtype(dtype).itemsize
    room = np.empty(size + boundary, np.uint8)
    return np.asarray(room[-room.ctypes.data % boundary :][:size].view(dtype))
