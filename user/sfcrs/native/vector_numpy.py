"""The operations of `vector` in NumPy, for kernels that run as Python under NUMBA_DISABLE_JIT."""

from typing import Any

import numpy as np

from sfcrs.common import Array
from sfcrs.native.lanes import LANES


class _Vector(np.ndarray[Any, Any]):
    """An array that is a value, as a compiled vector is: after `a = b`, `a += 1` leaves `b`."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__


def _part(array: Array, index: Any, lanes: int) -> Array:
    row, start = (array[index[:-1]], index[-1]) if type(index) is tuple else (array, index)
    if not 0 <= start <= len(row) - lanes:
        raise IndexError("index is out of bounds")
    return row[start : start + lanes]


def _load(array: Array, index: Any, like: Any = range(LANES)) -> Array:
    return _part(array, index, len(like)).copy().view(_Vector)


def _window(samples: Array, start: Any, like: Array) -> Array:
    """A plain view, which is much quicker. No kernel changes the samples that it reads so."""
    if type(start) is tuple:
        return _part(samples, start, len(like))
    if start < 0 or len(found := samples[start : start + len(like)]) < len(like):
        raise IndexError("index is out of bounds")
    return found


def _store(array: Array, index: Any, vector: Array) -> None:
    _part(array, index, len(vector))[:] = vector


def _advance(array: Array, index: Any, starts: Array, first: int, vector: Array) -> Array:
    steps = np.trunc(vector)
    _store(array, index, _load(starts, first, vector) + steps.astype(np.int32))
    return vector - steps


def _where(condition: Array, chosen: Any, other: Any) -> Array:
    return np.where(condition, chosen, other).astype(np.float32).view(_Vector)


OPERATIONS: dict[str, Any] = {
    "sqrt": np.sqrt,
    "absolute": np.abs,
    "minimum": lambda vector, other: _where(vector < other, vector, other),
    "maximum": lambda vector, other: _where(vector > other, vector, other),
    "zeros": lambda: np.zeros(LANES, np.float32).view(_Vector),
    "half_zeros": lambda: np.zeros(LANES // 2, np.float32).view(_Vector),
    "load": _load,
    "load_like": _window,
    "load_next": _window,
    "spare_lanes": lambda: 0,
    "item": np.ndarray.item,
    "prefetch": lambda array, index: None,
    "store": _store,
    "advance": _advance,
    "gate": lambda value, low, probe, high: _where((low <= probe) & (probe <= high), value, 0),
    "if_above": lambda vector, limit, chosen, other: _where(vector > limit, chosen, other),
    "total": lambda vector: np.float64(vector.view(np.ndarray).sum()),
    "least": lambda vector: vector.view(np.ndarray).min(),
    "greatest": lambda vector: vector.view(np.ndarray).max(),
}
