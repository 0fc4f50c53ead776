"""Where machine code is kept between runs, and which source and CPU it is for."""

import functools
import hashlib
import os
import re
import tempfile
from contextlib import suppress
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from sfcrs.common import log

ENTRY = "sfcrs_kernel"
_TOP = Path(__file__).parents[2]  # the folder that holds the package
# A pattern finds imports much faster than a parser, and every run has to find them.
_IMPORT = re.compile(r"\n *(?:from +(\S+) +)?import +(\([^)]*\)|.*)")


def _cpu() -> tuple[str, str]:
    """The name and the features of the CPU, which numba's variables override."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)


def has_wide_registers() -> bool:
    """Whether a register of that CPU holds 16 floats. Plain numba asks too, so it never fails."""
    with suppress(Exception):
        return "+avx512f" in _cpu()[1].split(",")
    return False


def machine() -> Any:
    """LLVM's description of that CPU."""
    from llvmlite import binding as llvm

    name, features = _cpu()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=3, codemodel="jitdefault", jit=True)


@functools.cache
def _folder() -> Path | None:
    """A folder of the user's own, named after this package's compiler, numba and the CPU."""
    import llvmlite

    numba = find_spec("numba")
    version = Path(numba.origin or "").with_name("_version.py") if numba else None
    sources = [
        *sorted(Path(__file__).parent.glob("*.py")),
        *filter(os.path.exists, [version or ""]),
    ]
    facts = repr((llvmlite.__version__, _cpu())).encode()
    name = _digest(facts + b"".join(Path(path).read_bytes() for path in sources))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in [*filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home)), None]:
        with suppress(OSError):
            folder = (Path(base, "sfcrs") if base else _private_temporary()) / name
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


def path_of(module: str, name: str, kind: object) -> Path | None:
    """The file for a kernel's code, or None if there is no cache or no source to judge it by.

    Its name changes with the kind of the arguments and with the sources that the kernel depends
    on. So stale code is never found, and an edit leaves the code of other kernels in use.
    """
    if not (folder := _folder()) or not (sources := sources_of(module)):
        return None
    return folder / f"{module.rpartition('.')[2]}.{name}-{_digest(repr((kind, sources)).encode())}"


def read(path: Path | None) -> bytes | None:
    """The code that was stored at `path`, unless it is absent or damaged."""
    with suppress(OSError):
        stored = path.read_bytes() if path else b""
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    return None


def write(path: Path | None, code: bytes) -> None:
    """Stores code with its checksum. Programs of one pipe may do so at the same time."""
    if path:
        with suppress(OSError):
            draft = Path(f"{path}.{os.getpid()}")
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)
