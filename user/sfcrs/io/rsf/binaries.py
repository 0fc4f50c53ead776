"""Where the samples of an RSF file go, and how a header knows its own samples again.

Headers get renamed, moved and copied, and their `in=` stays. So a binary's name does not tell whose
it is: the headers around it do.
"""

import os
import platform
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from sfcrs.common import CrsError, storage, text
from sfcrs.io.guard import is_input

LONGEST_NEIGHBOUR = 2**20  # bytes; a longer file is not searched for an in=
SAMPLED, SAMPLE = 64, 4096  # so many runs of so many bytes stand for a binary


def find_datapath(name: str = "datapath", given: str | None = None) -> str | None:
    """The prefix of binaries, or of temporary files, in the order of Madagascar's C programs."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111
    local, personal = _from_file(Path(f".{name}"), name), _from_file(home / f".{name}", name)
    return given or local or os.environ.get(name.upper()) or personal


def _from_file(path: Path, name: str) -> str | None:
    found = None
    with suppress(OSError):
        for line in text.decode(path.read_bytes()).splitlines():
            host, key, value = line.partition(f"{name}=")
            if key and host.strip() in ("", platform.node()):
                found = text.unquoted(value.strip())
    return found


def binary_for(header: Path | None, datapath: str | None) -> str:
    """The name for the samples of a header: the same at each run, unless it is another's now.

    It is `NAME@` in the header's own folder. Other folders may share a datapath, so there it also
    holds a checksum of the header's path.
    """
    header = None if header is None else header.resolve()
    here = header is not None and header.parent == Path.cwd()
    beside = "./" if here or header is None or not _fits(header.parent) else f"{header.parent}/"
    prefix = find_datapath(given=datapath) or beside
    if not (folder := Path(prefix + "x").parent).is_dir():
        raise CrsError(f"the datapath {prefix} is in no existing folder; make it, or set another")
    if header is None:
        return str(Path(prefix + os.urandom(6).hex() + "@").absolute())
    stem = prefix + (header.name if _fits(header.name) else "samples")
    if folder.resolve() != header.parent or not _fits(header.name):
        stem += f".{place_of(header)}"
    # A relative name would not lead to the samples from another folder.
    stem = stem if here else str(Path(stem).absolute())
    names = (f"{stem}{f'.{k}' * bool(k)}@" for k in count())
    return next(name for name in names if _is_spare(Path(name), header))


def _fits(name: str | Path) -> bool:
    return not set(str(name)) & set('"\n\r')


def _is_spare(binary: Path, header: Path) -> bool:
    return not (is_input(binary) or storage.is_protected(binary) or owner_of(binary, header))


def owner_of(binary: Path, own: Path | None) -> Path | None:
    """A header, other than `own`, whose samples are in this file."""
    if not binary.is_file():
        return None
    folders = {Path.cwd(), binary.resolve().parent, *([own.parent] if own else [])}
    for header in _headers_near(folders, binary.stat().st_mtime):
        with suppress(OSError, ValueError):
            if header.resolve() != own and _names(header, binary):
                return header
    return None


def _headers_near(folders: set[Path], since: float) -> Iterator[Path]:
    """The files of these folders, and the RSF files next door, where one may have been moved."""
    around: set[Path] = set()
    for folder in folders:
        yield from (Path(entry) for entry in _entries(folder) if entry.is_file())
        nearby = (*_entries(folder), *_entries(folder.parent))
        around |= {folder.parent, *(Path(entry) for entry in nearby if entry.is_dir())}
    for folder in around - folders:
        with suppress(OSError):
            if folder.stat().st_ctime >= since:  # which a new name changes too
                yield from folder.glob("*.rsf")


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    with suppress(OSError):
        return list(os.scandir(folder))
    return []


def _names(header: Path, binary: Path) -> bool:
    """Whether this is a header whose last `in=` leads to the binary."""
    if not header.is_file() or header.stat().st_size > LONGEST_NEIGHBOUR:
        return False
    with header.open("rb") as stream:
        if b"\0" in (start := stream.read(256)):
            return False
        words = text.decode(start + stream.read())
    if not (found := text.assignments(words).get("in")):
        return False
    named = Path(found)
    path = next((one for one in (header.parent / named, named) if one.exists()), None)
    return path is not None and path.samefile(binary)


def place_of(header: Path | None) -> str:
    """A few characters for where a header lies."""
    return f"{zlib.crc32(os.fsencode(header.resolve()) if header else b''):08x}"


def fingerprint(binary: Path) -> str:
    """A few characters for the samples, from their number and from some all through the file."""
    with binary.open("rb") as stream:
        total = (size := stream.seek(0, os.SEEK_END)) % 2**32
        for start in range(0, size, max(size // SAMPLED, SAMPLE)):
            stream.seek(start)
            total = zlib.crc32(stream.read(SAMPLE), total)
    return f"{total:08x}"
