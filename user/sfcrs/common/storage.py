"""Room for arrays of any size: in memory when small, else in a nameless temporary file."""

import math
import os
import tempfile
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np
from numpy.typing import DTypeLike

from sfcrs.common.arrays import Array

IN_MEMORY = 2**23  # bytes
CHUNK = 2**18  # samples that are converted at a time

FOLDER: ContextVar[str | None] = ContextVar("folder for temporary files", default=None)


def room(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """Zeros. A large array is backed by a file, so that it takes no private memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= IN_MEMORY:
        return np.zeros(shape, dtype)
    with tempfile.TemporaryFile(dir=FOLDER.get()) as file:
        if hasattr(os, "posix_fallocate"):  # a full disk is then an error here, and no crash later
            os.posix_fallocate(file.fileno(), 0, size)
        return np.memmap(file, dtype, "w+", shape=shape).view(np.ndarray)


def chunks(rows: int, length: int = 1) -> Iterator[slice]:
    """Cuts `rows` of `length` samples into pieces whose temporaries stay small."""
    step = max(CHUNK // max(length, 1), 1)
    return (slice(first, min(first + step, rows)) for first in range(0, rows, step))
