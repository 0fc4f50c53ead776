"""Where machine code is kept between runs, and which CPU it is for."""

import functools
import hashlib
import os
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sfcrs.common.errors import log

ENTRY = "sfcrs_kernel"


def _cpu() -> tuple[str, str]:
    """The name and the features of the CPU, which numba's variables override."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)


def has_wide_registers() -> bool:
    """Whether one register of that CPU holds 16 floats."""
    return "+avx512f" in _cpu()[1].split(",")


def machine() -> Any:
    """LLVM's description of that CPU."""
    from llvmlite import binding as llvm

    name, features = _cpu()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=3, codemodel="jitdefault", jit=True)


@functools.cache
def _folder() -> Path | None:
    """A folder of the user's own, named after the source, the compiler and the CPU."""
    import llvmlite

    numba = find_spec("numba")
    version = Path(numba.origin or "").with_name("_version.py") if numba else None
    sources = [
        *sorted(Path(__file__).parents[1].glob("[kn][ea][rt]*/*.py")),
        *filter(os.path.exists, [version or ""]),
    ]
    facts = repr((llvmlite.__version__, _cpu())).encode()
    digest = hashlib.sha256(facts + b"".join(Path(path).read_bytes() for path in sources))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in [*filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home)), None]:
        with suppress(OSError):
            folder = (Path(base, "sfcrs") if base else _private_temporary()) / digest.hexdigest()[
                :16
            ]
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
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


def _path(key: str) -> Path:
    if (folder := _folder()) is None:
        raise FileNotFoundError(key)
    return folder / f"{key.partition('(')[0]}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"


def read(key: str) -> bytes | None:
    """The code that was stored under `key`, unless it is absent or damaged."""
    with suppress(OSError):
        stored = _path(key).read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    return None


def write(key: str, code: bytes) -> None:
    """Stores code with its checksum. Programs of one pipe may do so at the same time."""
    with suppress(OSError):
        draft = Path(f"{_path(key)}.{os.getpid()}")
        draft.write_bytes(hashlib.sha256(code).digest() + code)
        draft.replace(_path(key))
