"""Vectors of float32 for kernels, which LLVM maps to whatever registers the CPU has.

Vectors take + - * / with each other and with numbers. An index is never negative, and the array
goes on for a whole vector after it. Only NUMBA_BOUNDSCHECK=1 checks that.

This is what each operation means, and what runs under NUMBA_DISABLE_JIT. Its machine code is under
the same name in `vector_llvm`.
"""

from typing import Any

import numpy as np

from sfcrs.native.lanes import LANES

Vector = Any


class _Value(np.ndarray[Any, Any]):
    """An array that is a value, as a compiled vector is: after `a = b`, `a += 1` leaves `b`."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__


def _where(condition: Any, chosen: Any, other: Any) -> Vector:
    return np.where(condition, chosen, other).astype(np.float32).view(_Value)


def zeros() -> Vector:
    return np.zeros(LANES, np.float32).view(_Value)


def half_zeros() -> Vector:
    return np.zeros(LANES // 2, np.float32).view(_Value)


def load_like(array: Any, index: Any, vector: Vector) -> Vector:
    """As many floats as `vector` has, from `array[index]` on. No kernel changes them meanwhile."""
    row, start = (array[index[:-1]], index[-1]) if type(index) is tuple else (array, index)
    if not 0 <= start <= len(row) - len(vector):
        raise IndexError("index is out of bounds")
    return row[start : start + len(vector)]


def load(array: Any, index: Any) -> Vector:
    """The LANES floats from `array[index]` on."""
    return load_like(array, index, range(LANES)).copy().view(_Value)


def load_next(array: Any, index: Any, before: Vector) -> Vector:
    """As `load_like`, given the vector that starts one float `before`."""
    return load_like(array, index, before)


def interpolated(array: Any, index: Any, places: Vector) -> Vector:
    """The values at fractional `places` after `array[index]`. Each has a float after it."""
    whole = places.astype(np.int32)
    row = load_like(array, index, range(whole.max() + 2))
    return row[whole] + (row[whole + 1] - row[whole]) * (places - np.trunc(places))


def spare_lanes() -> int:
    """How many lanes at the end of `load_next`'s result are of no use: 0, or 1 with AVX-512."""
    return 0


def item(array: Any, index: Any) -> Any:
    """`array[index]`, without the test for a negative index."""
    return array.item(index)


def prefetch(array: Any, index: Any) -> None:
    """Asks the CPU to bring `array[index]` into its cache. No index is out of bounds for this."""


def store(array: Any, index: Any, vector: Vector) -> None:
    """Writes `vector` to `array`, from `index` on."""
    load_like(array, index, vector)[:] = vector


def advance(array: Any, index: Any, starts: Any, first: Any, vector: Vector) -> Vector:
    """Sets int32 `array[index:]` to `starts[first:]` plus the whole part of `vector`.

    Returns the fractional part.
    """
    steps = np.trunc(vector)
    store(array, index, load_like(starts, first, vector) + steps.astype(np.int32))
    return vector - steps


def gate(value: Any, low: Any, probe: Vector, high: Any) -> Vector:
    """`value` in the lanes where low <= probe <= high. Elsewhere, and for NaN, zero."""
    return _where((low <= probe) & (probe <= high), value, 0)


def if_above(vector: Vector, limit: Any, chosen: Any, other: Any) -> Vector:
    """`chosen` in the lanes where vector > limit. Elsewhere, and for NaN, `other`."""
    return _where(vector > limit, chosen, other)


def minimum(vector: Vector, other: Any) -> Vector:
    return _where(vector < other, vector, other)


def maximum(vector: Vector, other: Any) -> Vector:
    return _where(vector > other, vector, other)


def sqrt(vector: Vector) -> Vector:
    return np.sqrt(vector)


def absolute(vector: Vector) -> Vector:
    return np.abs(vector)


def total(vector: Vector) -> Any:
    """The sum of the lanes."""
    return np.float64(vector.view(np.ndarray).sum())


def least(vector: Vector) -> Any:
    """The smallest of the lanes, none of which may be NaN."""
    return vector.view(np.ndarray).min()


def greatest(vector: Vector) -> Any:
    """The largest of them."""
    return vector.view(np.ndarray).max()
