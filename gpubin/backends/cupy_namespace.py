"""array-api-compat's namespace for CuPy, without its host synchronisations."""

import functools
import importlib
from typing import Any


class CupyNamespace:
    @functools.cached_property
    def _xp(self) -> Any:
        return importlib.import_module("array_api_compat.cupy")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # introspection must not import CuPy
            raise AttributeError(name)
        setattr(self, name, value := getattr(self._xp, name))  # so that the next use does not come here
        return value

    def clip(self, x: Any, /, min: Any = None, max: Any = None) -> Any:
        """The library's own picks values by a mask, and CuPy must read back how many those are."""
        xp, result = self._xp, x
        if xp.isdtype(x.dtype, "integral"):  # a bound that the dtype cannot hold would raise
            limits = xp.iinfo(x.dtype)
            min = None if isinstance(min, int) and min <= limits.min else min
            max = None if isinstance(max, int) and max >= limits.max else max
        if min is not None:
            result = xp.maximum(result, min)
        if max is not None:
            result = xp.minimum(result, max)
        return xp.astype(result, x.dtype, copy=result is x)


CUPY = CupyNamespace()  # namespaces are compared by identity
