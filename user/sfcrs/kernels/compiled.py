"""Calls kernels from their cached machine code, as in `compiled.stack.stack(...)`.

Importing numba and loading from its own cache takes about a second, which every program of a pipe
would pay. So numba is imported only to compile. A kernel is then a C function that takes all of
its arguments in one block of 8-byte words, and runs without the interpreter lock.
"""

import ctypes
import functools
import struct
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from sfcrs.native import cache

__all__ = [
    "born", "bridge", "chain", "curvature", "fill", "kirchhoff", "moveout", "newton", "partial",
    "pwd", "redatum", "scan", "scatter", "simplex", "smooth", "stack", "sweep", "traces",
]  # fmt: skip

if TYPE_CHECKING:
    from sfcrs.kernels import (
        born,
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
        scatter,
        simplex,
        smooth,
        stack,
        sweep,
        traces,
    )  # fmt: skip

# The type of an argument: int, float or bool, (dtype, axes, contiguous), or (class, members).
Kind = Any

_LOADING = threading.Lock()
_LOADED: dict[tuple[str, str, Kind], Callable[[bytes], int]] = {}
_ENGINES: list[object] = []  # they own the loaded code


def _packed(value: Any, words: list[bytes]) -> Kind:
    """Appends the words of `value`, and returns its kind."""
    if isinstance(value, np.ndarray):
        numbers = value.ctypes.data, *value.shape, *value.strides
        words.append(struct.pack(f"{len(numbers)}q", *numbers))
        return value.dtype, value.ndim, value.flags.c_contiguous
    if isinstance(value, tuple):
        return type(value), tuple(_packed(member, words) for member in value)
    if isinstance(value, float | np.floating):
        words.append(struct.pack("d", value))
        return float
    words.append(struct.pack("q", int(value)))
    return bool if isinstance(value, bool | np.bool) else int


def _load(module: str, name: str, kind: Kind) -> Callable[[bytes], int]:
    from llvmlite import binding as llvm

    if (code := cache.read(key := f"{module}.{name}{kind}")) is None:
        from sfcrs.native.compiler import machine_code

        cache.write(key, code := machine_code(module, name, kind))
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), cache.machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _ENGINES.append(engine)
    entry = engine.get_function_address(cache.ENTRY)
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)(entry)


def _call(module: str, name: str, *arguments: object) -> int:
    words: list[bytes] = []
    key = module, name, _packed(arguments, words)
    if key not in _LOADED:
        with _LOADING:
            _LOADED[key] = _LOADED.get(key) or _load(*key)
    return _LOADED[key](b"".join(words))


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> Callable[..., int]:
        return functools.partial(_call, self._name, name)


globals().update({name: _Module(name) for name in __all__})
