"""The width of a vector, and arrays that suit it."""

import ctypes
import math
from itertools import accumulate
from typing import Any, Literal

import numpy as np

from sfcrs.common import Array

LANES = 16  # floats in one vector


class Strided(np.ndarray[Any, Any]):
    """An array that a kernel takes with any strides, even if it happens to be contiguous."""


def strided(array: Array) -> Array:
    """Marks a slice that is contiguous only in some runs, so that one kernel serves all."""
    return array.view(Strided)


def padded(count: int) -> int:
    """`count`, rounded up to whole vectors."""
    return -(-count // LANES) * LANES


def widened(rows: Array, mode: Literal["constant", "edge"] = "constant") -> Array:
    """float32 rows, filled up to whole vectors."""
    return np.pad(np.asarray(rows, np.float32), ((0, 0), (0, -rows.shape[1] % LANES)), mode)


def aligned(shape: tuple[int, ...], dtype: str = "f4", *, zeroed: bool = True) -> Array:
    """Zeros, or scratch if not `zeroed`, that start on a cache line, in items of four bytes."""
    size = math.prod(shape)
    memory = (np.zeros if zeroed else np.empty)(size + LANES, dtype)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # `memory.ctypes` is slower
    return np.ndarray(shape, dtype, memory, -address % (4 * LANES))


def all_aligned(*shapes: tuple[int, ...], zeroed: bool = True) -> list[Array]:
    """Several `aligned` arrays. Getting their memory at once is quicker."""
    starts = [0, *accumulate(map(padded, map(math.prod, shapes)))]
    memory = aligned((starts.pop(),), zeroed=zeroed)
    return [
        np.ndarray(shape, "f4", memory, 4 * at) for shape, at in zip(shapes, starts, strict=True)
    ]
