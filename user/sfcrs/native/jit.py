"""The options of all compiled code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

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


def either(field: str, with_it: Callable[..., Any], without: F) -> F:
    """One of two inner functions, by whether its first argument has this `field`.

    That is a record, an array of them or a named tuple. The choice is made when a kernel compiles.
    """

    def chosen(*arguments: Any) -> Any:
        first = arguments[0]
        names = first._fields if isinstance(first, tuple) else first.dtype.names  # type: ignore[attr-defined]
        return (with_it if field in names else without)(*arguments)

    def compiled(*arguments: Any) -> Any:
        first = arguments[0]
        names = first.dtype.fields if isinstance(first, numba.types.Array) else first.fields
        function = with_it if field in names else without

        def call(*arguments: Any) -> Any:
            return function(*arguments)

        return call

    overload(chosen, jit_options=OPTIONS)(compiled)
    return cast(F, chosen)
