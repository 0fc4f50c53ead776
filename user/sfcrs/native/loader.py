"""Runs kernels from their cached machine code, or through plain numba where that cannot be done.

Importing numba and loading from its own cache takes about a second, which every program of a pipe
would pay. So only a helper imports numba, to compile. A kernel is a C function that takes all of
its arguments in one block of 8-byte words, and runs without the interpreter lock.
"""

import ctypes
import functools
import os
import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from sfcrs.common.errors import clipped, log
from sfcrs.native import cache, cpu
from sfcrs.native.lanes import Strided

# The type of an argument: int, float or bool; (dtype, axes, contiguous) for an array; and
# (class, names, members) for a tuple.
Kind = Any
Loaded = tuple[Callable[[bytes], int], struct.Struct]  # a kernel's entry, and the form of its block
_FLOATS, _BOOLS = (float, np.floating), (bool, np.bool)
_HEAD = object.__basicsize__  # the bytes before an array's own fields

_LOADING: dict[tuple[str, str, Kind], threading.Lock] = {}
_LOADED: dict[tuple[str, str, Kind], Loaded | None] = {}  # None: plain numba
_LINKING = threading.Lock()
failures: list[Exception] = []  # after one, nothing more is loaded


def call(kernel: Callable[..., Any], arguments: tuple[object, ...]) -> int:
    """Runs a kernel. Its code is loaded once for each kind of arguments."""
    words: list[float] = []
    key = kernel.__module__, kernel.__name__, _packed(arguments, words)
    if not (loaded := _LOADED.get(key)):
        with _LOADING.setdefault(key, threading.Lock()):
            if key not in _LOADED:
                _LOADED[key] = _load_if_possible(*key)
            loaded = _LOADED[key]
    if loaded:
        entry, block = loaded
        return entry(block.pack(*words))
    if not _is_set("NUMBA_DISABLE_JIT"):
        from sfcrs.native import with_numba

        with _LINKING:
            kernel = with_numba.plain(kernel)
    with np.errstate(all="ignore"):  # as in compiled code, if the kernel runs as Python
        return int(kernel(*_widened(arguments)) or 0)


def _packed(values: tuple[Any, ...], words: list[float]) -> Kind:
    """Appends a word for each number and array in `values`, and returns the tuple's kind.

    An array's word is the address of its fields in NumPy's C interface, where the kernel finds its
    data, shape and strides. Asking for those here would hold the lock several times as long.
    """
    members: list[Kind] = []
    for value in values:
        if isinstance(value, np.ndarray):
            words.append(id(value) + _HEAD)
            contiguous = type(value) is not Strided and value.flags.c_contiguous
            members.append((value.dtype, value.ndim, contiguous))
        elif isinstance(value, tuple):
            members.append(_packed(value, words))
        elif isinstance(value, _FLOATS):
            words.append(float(value))
            members.append(float)
        else:
            words.append(int(value))
            members.append(bool if isinstance(value, _BOOLS) else int)
    return type(values), getattr(values, "_fields", ()), tuple(members)


def _format(kind: Kind) -> str:
    """The letters by which `struct` packs the words of this kind."""
    if isinstance(kind, tuple) and isinstance(kind[2], tuple):
        return "".join(map(_format, kind[2]))
    return "d" if kind is float else "q"


def _widened(value: Any) -> Any:
    """`value` with every number in 8 bytes, as machine code gets it, so that results agree."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_widened, value))
    if isinstance(value, Strided):
        return np.asarray(value)
    if isinstance(value, float | np.floating):
        return np.float64(value)
    return int(value) if isinstance(value, np.integer) else value


def _load_if_possible(module: str, name: str, kind: Kind) -> Loaded | None:
    if failures or _debugging():
        return None
    try:
        return _load(module, name, kind)
    except Exception as fault:  # any release of numba or llvmlite may change their private parts
        failures.append(fault)
        cause = clipped(" ".join(f"{type(fault).__name__}: {fault}".split()), 160)
        if failures[0] is fault:  # other threads may fail at the same time
            log.warning(
                "cannot load %s (%s); plain numba runs it, and starts more slowly", name, cause
            )
        return None


def _is_set(variable: str) -> bool:
    value = os.environ.get(variable, "").strip()
    return value.isdecimal() and int(value) > 0


@functools.cache
def _debugging() -> bool:
    """Whether numba has been told to check bounds or not to compile. Cached code does neither."""
    if as_python := _is_set("NUMBA_DISABLE_JIT"):
        log.warning("NUMBA_DISABLE_JIT is set, so kernels run as Python, which is very slow")
    return as_python or _is_set("NUMBA_BOUNDSCHECK")


def machine_code(module: str, name: str, kind: Kind) -> bytes:
    """Code that was shipped or cached, or else made from shipped bitcode, or from the source."""
    host = cpu.host()
    file = cache.file_name(module, name, kind, host.wide)
    if code := cache.stored_code(file):
        return code
    from sfcrs.native import compiler, helpers

    bitcode = cache.read(file, *cache.bitcode_folders())
    code = compiler.machine_code(bitcode or helpers.bitcode(module, name, kind, host.wide), host)
    cache.write(file, cache.own_folder(), code)
    return code


# What gives a kernel's machine code. A build puts its own in this place.
MAKER = ContextVar("maker of machine code", default=machine_code)


def get_ready() -> None:
    """Starts LLVM now, while there is nothing else to do. The first kernel would wait for it."""
    with suppress(Exception), _LINKING:  # that kernel reports a failure
        _engine()


@functools.cache
def _engine() -> Any:
    """What links all machine code, and owns it."""
    from llvmlite import binding as llvm

    probe = np.zeros(1)
    if ctypes.c_int64.from_address(id(probe) + _HEAD).value != probe.ctypes.data:
        raise TypeError("NumPy's arrays are not laid out as its C interface had them")
    machine = cpu.host().machine()
    # The layout tells LLVM how the system spells symbols: macOS puts an underscore first.
    empty = llvm.parse_assembly(f'target datalayout = "{machine.target_data}"')
    engine = llvm.create_mcjit_compiler(empty, machine)
    engine.finalize_object()
    return engine


def _load(module: str, name: str, kind: Kind) -> Loaded:
    from llvmlite import binding as llvm

    code = MAKER.get()(module, name, kind)
    with _LINKING:
        engine = _engine()
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        entry = engine.get_function_address(cache.entry_name(module, name, kind))
    if not entry:
        raise LookupError("the machine code has no entry")
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)(entry), struct.Struct(_format(kind))
