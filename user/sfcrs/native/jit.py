"""The options of all compiled code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def _private_options() -> dict[str, bool]:
    """Options that numba does not document, or none if a trial shows that it no longer takes them.

    Kernels allocate nothing, so without `_nrt`, numba's runtime, their code needs no part of numba.
    """
    options = {"_nrt": False, "no_cfunc_wrapper": True}
    try:
        numba.njit("int64(float32[:])", **options)(lambda array: len(array))
    except Exception:
        return {}
    return options


OPTIONS = {"error_model": "numpy", **_private_options()}


def kernel(function: F) -> F:
    """Marks a function that methods call. It takes numbers, arrays and tuples of those."""
    return cast(F, numba.njit(nogil=True, **OPTIONS)(function))


def inner(function: F) -> F:
    """Marks a function that only kernels call."""
    return cast(F, register_jitable(**OPTIONS)(function))
