"""Compiled loops on plain arrays.

Methods call them as `kernels.stack.stack(...)`. A module, and numba with it, is imported at its
first use, so that help pages and parameter errors come at once.
"""

import importlib
import threading
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = [
    "bridge",
    "chain",
    "curvature",
    "fill",
    "kirchhoff",
    "moveout",
    "newton",
    "partial",
    "pwd",
    "redatum",
    "scan",
    "simplex",
    "smooth",
    "stack",
    "traces",
]

if TYPE_CHECKING:
    from sfcrs.kernels import (
        bridge,
        chain,
        curvature,
        fill,
        kirchhoff,
        moveout,
        newton,
        partial,
        pwd,
        redatum,
        scan,
        simplex,
        smooth,
        stack,
        traces,
    )

_IMPORTING = threading.RLock()  # numba's own modules import each other in circles


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    with _IMPORTING:
        return importlib.import_module(f"{__name__}.{name}")
