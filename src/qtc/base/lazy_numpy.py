"""numpy, imported on first use: a Clifford program never pays for it."""

import importlib
from typing import TYPE_CHECKING, Any


class _OnDemand:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = getattr(importlib.import_module(self._module), name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Matrix = NDArray[np.complex128]
else:
    np = _OnDemand("numpy")
    Matrix = Any

__all__ = ["Matrix", "np"]
