"""The bytes of a file or a pipe, as an array that need not fit in memory."""

import io
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from sfcrs.common import Array, storage

PIECE = 2**20  # bytes
MOST_SOUGHT = 20_000  # files at each depth
UNSPOOLED = 2**25  # bytes of a pipe that are kept in memory


def is_file(stream: BinaryIO) -> bool:
    """Whether `stream` is an ordinary file, and no pipe or device."""
    return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)


def path_of(descriptor: int) -> Path | None:
    """Where an open file lies. Linux and macOS tell; elsewhere it is sought around this folder."""
    if not stat.S_ISREG((own := os.fstat(descriptor)).st_mode):
        return None
    for path in _likely_paths(descriptor):
        with suppress(OSError):
            if os.path.samestat(path.stat(), own):
                return path
    return None


def _likely_paths(descriptor: int) -> Iterator[Path]:
    with suppress(OSError):
        yield Path(f"/proc/self/fd/{descriptor}").readlink()
        return
    with suppress(ImportError, KeyError, OSError):
        import fcntl

        name = fcntl.fcntl(descriptor, vars(fcntl)["F_GETPATH"], bytes(1024))
        yield Path(os.fsdecode(name.partition(b"\0")[0]))
    for pattern in "*", "*/*", "../*", "../*/*", "*/*/*":
        yield from islice(Path.cwd().glob(pattern), MOST_SOUGHT)


def widen(stream: BinaryIO) -> None:
    """Lets a pipe hold more, where the system allows it, so that its two ends take fewer turns."""
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(stream, fcntl.F_SETPIPE_SZ, PIECE)


def end_output() -> None:
    """Ends stdout, so that the next program of a pipe need not wait while this one clears up."""
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 1)


def remainder(stream: BinaryIO, ahead: bytes = b"") -> Array:
    """All bytes still to come, after those read `ahead`. A long pipe is spooled to a file."""
    if is_file(stream):
        start = stream.tell() - len(ahead)
        if os.fstat(stream.fileno()).st_size <= start:
            return np.zeros(0, np.uint8)
        return np.memmap(stream, np.uint8, "r", offset=start).view(np.ndarray)
    first, size = np.empty(len(ahead) + UNSPOOLED, np.uint8), len(ahead)  # unread pages are free
    first[:size] = np.frombuffer(ahead, np.uint8)
    size += cast(io.BufferedIOBase, stream).readinto(first[size:].data)
    if size < len(first):
        first.resize(size, refcheck=False)
        return first
    with tempfile.TemporaryFile(dir=storage.FOLDER.get()) as spool:
        spool.write(first.data)
        del first
        shutil.copyfileobj(stream, spool, PIECE)
        spool.flush()
        return np.memmap(spool, np.uint8, "r").view(np.ndarray)
