"""The bytes of a file or a pipe, as an array that need not fit in memory."""

import os
import shutil
import stat
import tempfile
from typing import BinaryIO

import numpy as np

from sfcrs.common import Array, storage


def is_file(stream: BinaryIO) -> bool:
    """Whether `stream` is an ordinary file, and no pipe or device."""
    return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)


def remainder(stream: BinaryIO, ahead: bytes = b"") -> Array:
    """All bytes still to come, after those read `ahead`. A long pipe is spooled to a file."""
    if is_file(stream):
        start = stream.tell() - len(ahead)
        if os.fstat(stream.fileno()).st_size <= start:
            return np.zeros(0, np.uint8)
        return np.memmap(stream, np.uint8, "r", start).view(np.ndarray)
    first = ahead + stream.read(storage.IN_MEMORY)
    if len(first) - len(ahead) < storage.IN_MEMORY:
        return np.frombuffer(first, np.uint8)
    with tempfile.TemporaryFile(dir=storage.FOLDER.get()) as spool:
        spool.write(first)
        del first
        shutil.copyfileobj(stream, spool, 2**20)
        spool.flush()
        return np.memmap(spool, np.uint8, "r").view(np.ndarray)
