"""Marks the functions that are compiled. Importing this does not import numba."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from sfcrs.native import MARKED, loader

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Marks a function that runs as machine code when Python calls it.

    It takes numbers, arrays and tuples of those. It allocates nothing and raises nothing, and may
    return an integer.
    """

    @functools.wraps(function)
    def call(*arguments: object) -> int:
        return loader.call(function, arguments)

    MARKED.append((call, lambda *_: function))
    return cast(F, call)


def inner(function: F) -> F:
    """Marks a function that kernels call."""
    MARKED.append((function, lambda *_: function))
    return function


def either(field: str, with_it: Callable[..., Any], without: F) -> F:
    """One of two inner functions, by whether its first argument has this `field`.

    That is a record, an array of them or a named tuple. The choice is made when a kernel compiles.
    """

    def for_first(first: Any) -> Callable[..., Any]:
        # It is a value, or numba's type for one.
        names = getattr(first, "_fields", ()) or getattr(first, "fields", ()) or first.dtype.fields
        return with_it if field in names else without

    def chosen(*arguments: Any) -> Any:
        return for_first(arguments[0])(*arguments)

    MARKED.append((chosen, lambda first, *_: for_first(first)))
    return cast(F, chosen)
