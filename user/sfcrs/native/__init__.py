"""Compiles kernels, keeps their machine code, and loads it. No geophysics is here."""

from collections.abc import Callable
from typing import Any

# Each function that compiled code may call, and what gives its source for the types of arguments.
# `jit` lists them, and `with_numba` hands them over.
MARKED: list[tuple[Callable[..., Any], Callable[..., Any]]] = []
