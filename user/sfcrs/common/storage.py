"""Room on disk: for arrays too large for memory, and for files that must never be half written."""

import _thread
import errno
import math
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
from numpy.typing import DTypeLike

from sfcrs.common.arrays import Array
from sfcrs.common.errors import CrsError, ParameterError

IN_MEMORY = 2**23  # bytes
ROOMY = 2  # a room is used again for an array that is up to so many times smaller
CHUNK = 2**18  # samples that are converted at a time
FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # how a lack of room is reported

FOLDER: ContextVar[str | None] = ContextVar("folder for temporary files", default=None)


class Spare(dict[str, list[Array]]):
    """The bytes that nothing uses any longer, as "rooms" and as "scratch"."""


_SPARE: ContextVar[Spare | None] = ContextVar("spare rooms", default=None)
_CHOOSING = _thread.allocate_lock()
_DROPPED: list[object] = []  # files that are still mapped
_UNMAPPING: dict[int, _thread.LockType] = {}  # by process, since a fork has no other threads


def folder() -> str:
    """Where temporary files go."""
    return FOLDER.get() or tempfile.gettempdir()


def room(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """Zeros. A large array is backed by a file, so that it takes no private memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= IN_MEMORY:
        return np.zeros(shape, dtype)
    if size > (free := shutil.disk_usage(folder()).free):  # trying would fill the disk for others
        needs = f"the work needs {size / 1e9:.3g} GB more on disk, and {free / 1e9:.3g} GB are free"
        raise OSError(errno.ENOSPC, needs)
    with tempfile.TemporaryFile(dir=FOLDER.get()) as file:
        if hasattr(os, "posix_fallocate"):  # a full disk is then an error here, and no crash later
            os.posix_fallocate(file.fileno(), 0, size)
        return mapped(file, "w+", dtype, shape=shape)


def mapped(file: BinaryIO, mode: Literal["r", "w+"], dtype: DTypeLike, **extent: Any) -> Array:
    """`np.memmap`, which a thread of its own unmaps once the array is dropped.

    That takes a tenth of a second for each gigabyte, and the work need not wait for it.
    """
    array = np.memmap(file, dtype, mode, **extent)
    weakref.finalize(array, _drop_aside, array.base).atexit = False
    return array.view(np.ndarray)


def _drop_aside(mapping: object) -> None:
    """One thread at a time serves all. The C library keeps freed memory apart for each thread."""
    _DROPPED.append(mapping)
    busy = _UNMAPPING.setdefault(os.getpid(), _thread.allocate_lock())
    if busy.acquire(blocking=False):
        try:  # a `threading.Thread` waits for locks, which a finalizer may not
            _thread.start_new_thread(_unmap, (busy,))
        except RuntimeError:  # no thread is to be had
            _unmap(busy)


def _unmap(busy: _thread.LockType) -> None:
    while True:
        _DROPPED.clear()
        busy.release()
        if not (_DROPPED and busy.acquire(blocking=False)):  # one may have come just now
            return


@contextmanager
def reusing() -> Iterator[None]:
    """Within this, `used_room` and `scratch` hand out the memory of arrays that were dropped.

    Fresh pages cost several times as much as filling them does.
    """
    token = _SPARE.set(Spare() if (spare := _SPARE.get()) is None else spare)
    try:
        yield
    finally:
        _SPARE.reset(token)


def used_room(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """As `room`, but it may hold any values. Only one thread at a time may ask."""
    if (spare := _SPARE.get()) is None or not (size := math.prod(shape) * np.dtype(dtype).itemsize):
        return room(shape, dtype)
    rooms = spare.setdefault("rooms", [])  # other threads may add to its end
    fits = [(raw.size, k) for k, raw in enumerate(rooms) if size <= raw.size <= ROOMY * size]
    raw = rooms.pop(min(fits)[1]) if fits else room((size,), np.uint8)
    return _lent(raw, spare, "rooms")[:size].view(dtype).reshape(shape)


def scratch(count: int, dtype: DTypeLike) -> Array:
    """As `np.empty`, for the large arrays that every block needs for a while."""
    size = count * np.dtype(dtype).itemsize
    if (spare := _SPARE.get()) is None or size <= IN_MEMORY:
        return np.empty(count, dtype)
    with _CHOOSING:
        free = spare.setdefault("scratch", [])  # other threads may add to its end
        misfits = {k: (raw.size < size, abs(raw.size - size)) for k, raw in enumerate(free)}
        best = min(reversed(misfits), key=misfits.__getitem__, default=None)  # of equals, the last
        raw = np.empty(0, np.uint8) if best is None else free.pop(best)
    if raw.size < size:
        del raw  # before its successor is made
        raw = np.empty(size + size // 4, np.uint8)  # the next block may need a little more
    return _lent(raw, spare, "scratch")[:size].view(dtype)


def _lent(raw: Array, spare: Spare, key: str) -> Array:
    """The bytes of `raw`, which goes back to `spare` once no view of them is left."""
    array = np.frombuffer(raw.data, np.uint8)  # every view of it keeps this array alive
    weakref.finalize(array, _hand_back, weakref.ref(spare), key, raw)
    return array


def _hand_back(to: "weakref.ref[Spare]", key: str, raw: Array) -> None:
    if (spare := to()) is not None:
        spare[key].append(raw)


def chunks(rows: int, length: int = 1) -> Iterator[slice]:
    """Cuts `rows` of `length` samples into pieces whose temporaries stay small."""
    step = max(CHUNK // max(length, 1), 1)
    return (slice(first, min(first + step, rows)) for first in range(0, rows, step))


def is_protected(path: Path) -> bool:
    """Whether there is a file that its mode bars from being written. That holds for root too."""
    return path.is_file() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222)


def require_unprotected(path: Path) -> None:
    """Refuses such a file."""
    if is_protected(path):
        raise ParameterError(f"{path} is write-protected; name another file, or change its mode")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream that becomes `path` only once all has been written to it, with the same mode."""
    if path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
        return
    require_unprotected(path)
    real = path.resolve()
    draft = real.with_name(f".{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as stream:
            if real.exists():
                shutil.copymode(real, draft)
            yield stream
        draft.replace(real)
    except OSError as fault:
        raise CrsError(f"cannot write {path}: {fault.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
