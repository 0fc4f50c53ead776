"""Arrays that are too large for memory, and files that must never be half written."""

import errno
import functools
import math
import mmap
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import DTypeLike

from sfcrs.common.arrays import Array
from sfcrs.common.errors import CrsError, ParameterError

IN_MEMORY = 2**23  # bytes
CHUNK = 2**18  # samples that are converted at a time
FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # how a full disk is reported

FOLDER: ContextVar[str | None] = ContextVar("folder for temporary files", default=None)


def folder() -> str:
    """Where temporary files go."""
    return FOLDER.get() or tempfile.gettempdir()


@functools.cache
def memory_at_hand() -> float:
    """The bytes that this process may use: the least of the machine's and of its limits."""
    limits: list[float] = []
    for path in "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes":
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError, AttributeError, ValueError):  # Windows has neither
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits += [resource.getrlimit(one)[0] for one in (resource.RLIMIT_DATA, resource.RLIMIT_AS)]
    return min((one for one in limits if one > 0), default=2**32)


def share_of_memory(threads: int) -> float:
    """The bytes that one of so many threads may fill with traces."""
    return min(memory_at_hand() / 4 / threads, 2**32)


def zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """As `np.zeros`. A large array is backed by a file, so that it takes no private memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= IN_MEMORY:
        return np.zeros(shape, dtype)
    if size > (free := shutil.disk_usage(folder()).free):  # trying would fill the disk for others
        needs = f"the work needs {size / 1e9:.3g} GB more on disk, and {free / 1e9:.3g} GB are free"
        raise OSError(errno.ENOSPC, needs)
    with tempfile.TemporaryFile(dir=FOLDER.get()) as file:
        if hasattr(os, "posix_fallocate"):  # a full disk is then an error here, and no crash later
            os.posix_fallocate(file.fileno(), 0, size)
        file.truncate(size)
        memory = mmap.mmap(file.fileno(), size)
    with suppress(AttributeError, OSError):  # Linux then takes far fewer page faults
        memory.madvise(mmap.MADV_HUGEPAGE)
    return np.ndarray(shape, dtype, memory)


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
