"""Tells numba about kernels and vectors, and runs a kernel through plain numba."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload

from sfcrs.native import MARKED, cache, vector, vector_llvm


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


def _introduce_operation(name: str, operation: Callable[..., Any]) -> None:
    compiled = getattr(vector_llvm, name)
    overload(operation, jit_options=OPTIONS, strict=False)(lambda *_: lambda *args: compiled(*args))


for _name, _operation in inspect.getmembers(vector, inspect.isfunction):
    if not _name.startswith("_"):
        _introduce_operation(_name, _operation)


def introduce_marked() -> None:
    """Lets compiled code call the functions that have been marked so far."""
    while MARKED:
        function, source = MARKED.pop()
        overload(function, jit_options=OPTIONS, strict=False)(source)


@functools.cache
def plain(function: Callable[..., Any]) -> Callable[..., Any]:
    """The kernel as numba compiles and caches it. Code that checks bounds is not cached."""
    introduce_marked()
    # numba would not notice a change in the files that the kernel imports.
    function.__qualname__ = str(cache.file_name(function.__module__, function.__name__, (), False))
    return numba.njit(nogil=True, cache=not numba.config.BOUNDSCHECK, **OPTIONS)(function)
