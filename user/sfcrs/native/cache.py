"""Where code is kept, and which source and CPU it is for.

There are two places: a folder of the user's own, and `SHIPPED`, which is filled when the package is
built. The name of a file changes with all that its code depends on, so stale code is never found.
"""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Hashable
from contextlib import suppress
from importlib.util import find_spec, resolve_name
from pathlib import Path

from sfcrs.common import log
from sfcrs.native import cpu

ENTRY = "sfcrs_kernel"
SHIPPED = Path(__file__).with_name("shipped")
OLDEST_LLVM = 20  # that of the oldest llvmlite which the package allows
_TOP = Path(__file__).parents[2]  # the folder that holds the package
# A pattern finds imports much faster than a parser, and every run has to find them.
_IMPORT = re.compile(r"\n *(?:from +(\S+) +)?import +(\([^)]*\)|.*)")


@functools.cache
def machine_name() -> str:
    """The name of a folder for machine code from this LLVM, for this CPU."""
    import llvmlite

    return _digest(repr((llvmlite.__version__, cpu.host())).encode())


@functools.cache
def own_folder() -> Path | None:
    """A folder of the user's own, named after numba, LLVM and the CPU."""
    numba = find_spec("numba")
    name = machine_name()
    if numba and (version := Path(numba.origin or "").with_name("_version.py")).exists():
        name = _digest(name.encode() + version.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home)):
        with suppress(OSError):
            return _private(Path(base, "sfcrs"), name)
    with suppress(OSError):
        return _private(Path(tempfile.gettempdir()), f"sfcrs-{name}")
    log.warning("no folder takes the compiled code, so every run compiles; set NUMBA_CACHE_DIR")
    return None


def _private(parent: Path, name: str) -> Path:
    """A cache is code, so nobody else may be able to write to it. Windows sees to that itself."""
    user = os.getuid() if hasattr(os, "getuid") else None
    (folder := parent / f"{name}-{user}").mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o022):
        raise PermissionError(folder)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@functools.cache
def _source(module: str) -> tuple[str, list[str]]:
    """The digest of a module's source, and the names in the package that it imports.

    Some of those are functions or constants. They have no file, and an empty digest.
    """
    path, package = f"{_TOP}/{module.replace('.', '/')}", module.rpartition(".")[0]
    if os.path.isdir(path):  # noqa: PTH112
        path, package = f"{path}/__init__", module
    if not os.path.isfile(f"{path}.py"):  # noqa: PTH113
        return "", []
    source, imported = Path(f"{path}.py").read_bytes(), []
    for origin, names in _IMPORT.findall(re.sub("#.*", "", f"\n{source.decode()}")):
        origin = resolve_name(origin, package)
        imported += [
            origin,
            *(f"{origin}.{name}".lstrip(".") for name in re.findall(r"[\w.]+", names)),
        ]
    return _digest(source), [name for name in imported if name.startswith("sfcrs.")]


def sources_of(module: str) -> dict[str, str]:
    """The digests of a module and of all that it imports from the package, however indirectly."""
    found, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _source(name)
            waiting += imported
    return {name: digest for name, digest in found.items() if digest}


@functools.cache
def _own_sources() -> str:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return _digest(b"".join(file.read_bytes() for file in files))


@functools.lru_cache(None, typed=True)  # kinds share most of their parts, and NumPy's repr is slow
def _spelt(kind: Hashable) -> str:
    return f"({','.join(map(_spelt, kind))})" if isinstance(kind, tuple) else repr(kind)


def file_name(module: str, name: str, kind: Hashable, wide: bool) -> str | None:
    """The name for a kernel's code, or None if there is no source to judge it by.

    It changes with the kind of the arguments, with `native/` and with the sources that the kernel
    depends on, so an edit leaves the code of other kernels in use. The width of the registers
    counts only for a kernel that can ask about it.
    """
    if not (sources := sources_of(module)):
        return None
    facts = _spelt(kind), sources, _own_sources(), wide and cpu.__name__ in sources
    return f"{name}-{_digest(repr(facts).encode())}"


def entry_name(module: str, name: str, kind: Hashable) -> str:
    """The name of the one function in a kernel's code. No two kernels share it."""
    return f"{ENTRY}_{_digest(repr((module, name, _spelt(kind))).encode())}"


def bitcode_folders() -> list[Path]:
    """Where shipped bitcode may be: first that of this LLVM, then of older ones, which it reads."""
    from llvmlite import binding as llvm

    majors = range(OLDEST_LLVM, llvm.llvm_version_info[0] + 1)
    return [SHIPPED / f"llvm{major}" for major in reversed(majors)]


def stored_code(file: str | None) -> bytes | None:
    """A kernel's machine code for this CPU, if it was shipped or has been cached."""
    return read(file, SHIPPED / machine_name()) or read(file, own_folder())


def read(file: str | None, *folders: Path | None) -> bytes | None:
    """The code in the first of the folders that holds this file undamaged."""
    for folder in folders:
        with suppress(OSError):
            stored = (folder / file).read_bytes() if folder and file else b""
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
    return None


def write(file: str | None, folder: Path | None, code: bytes) -> None:
    """Stores code with its checksum. Programs of one pipe may do so at the same time."""
    if folder and file:
        with suppress(OSError):
            draft = folder / f"{file}.{os.urandom(6).hex()}"
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder / file)
