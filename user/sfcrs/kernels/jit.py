"""The options of all compiled code, and where it is cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from sfcrs.errors import log

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counts. Those are atomic, and would
# be taken on arrays that all threads share at every call of an inner function.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _cache_folder() -> Path | None:
    """A folder of the user's own, named after the kernels' source.

    numba notices a change only in a function's own file, and kernels call across files.
    """
    sources = sorted(Path(__file__).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in [*filter(None, (numba.config.CACHE_DIR, home)), None]:
        with suppress(OSError):
            root = Path(base, "sfcrs") if base else _private_temporary()
            (root / digest).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / digest).close()
            return root / digest
    log.warning("no folder takes the compiled code, so every run compiles; set NUMBA_CACHE_DIR")
    return None


def _private_temporary() -> Path:
    """The last resort. A cache is code, so nobody else may be able to write to it."""
    folder = Path(tempfile.gettempdir(), f"sfcrs-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


_CACHE = _cache_folder()


def kernel(function: F) -> F:
    """Compiles a function that Python calls. It runs without the interpreter lock."""
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE or "")
    try:
        return cast(F, numba.njit(nogil=True, cache=bool(_CACHE), **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = theirs


def inner(function: F) -> F:
    """Marks a function that only kernels call."""
    return cast(F, register_jitable(**_OPTIONS)(function))
