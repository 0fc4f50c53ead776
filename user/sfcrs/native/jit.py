"""The options of all compiled code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing and raise nothing, so their machine code needs no part of numba.
OPTIONS = {"error_model": "numpy", "_nrt": False}


def kernel(function: F) -> F:
    """Marks a function that methods call. It takes numbers, arrays and tuples of those."""
    return cast(F, numba.njit(nogil=True, no_cfunc_wrapper=True, **OPTIONS)(function))


def inner(function: F) -> F:
    """Marks a function that only kernels call."""
    return cast(F, register_jitable(no_cfunc_wrapper=True, **OPTIONS)(function))
