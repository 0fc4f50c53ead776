"""Writes RSF files where Madagascar would, and never a header that points at half a result."""

import os
import platform
import stat
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from sfcrs import __version__
from sfcrs.common import Array, CrsError, storage, text
from sfcrs.io.rsf.header import SEPARATOR, Header, Keys, lines, plain
from sfcrs.io.streams import end_output, is_file, widen


@dataclass(frozen=True)
class Content:
    """What a file is to hold: keys, and (trace, sample) arrays that follow one another."""

    keys: Keys
    parts: Sequence[Array]

    @property
    def dtype(self) -> str:
        """Integers stay integers, and all else is written as float32."""
        return "i4" if self.parts[0].dtype.kind in "iub" else "f4"

    def pieces(self) -> Iterator[memoryview]:
        """The samples as bytes, a little at a time."""
        for part in self.parts:
            for rows in storage.chunks(*part.shape):
                yield np.ascontiguousarray(part[rows], self.dtype).ravel().view(np.uint8).data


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


def send(pieces: Iterable[bytes | memoryview], path: str | None = None) -> None:
    """Writes bytes to `path`, or to stdout. A file is not left with a part of them."""
    if path is not None:
        with storage.replacing(Path(path)) as stream:
            stream.writelines(pieces)
        return
    with open(sys.stdout.fileno(), "wb", buffering=0, closefd=False) as stream:
        start = stream.tell() if is_file(stream) else None
        widen(stream)
        try:
            for whole in pieces:
                piece = memoryview(whole)
                while piece:
                    piece = piece[stream.write(piece) :]
        except BaseException:
            if start is not None:
                stream.truncate(start)
            raise


@dataclass
class Writer:
    """The outputs of one program. `out` names the binary of stdout, and `dry` leaves all empty.

    If it `owns_stdout`, it ends that after writing to it.
    """

    program: str
    inherited: Header = field(default_factory=Header)
    datapath: str | None = None
    out: str | None = None
    dry: bool = False
    owns_stdout: bool = False

    def write(self, content: Content, path: str | None = None, mark: str = "") -> None:
        """Writes the header to `path`, or to stdout, after the samples unless they follow it.

        `mark` goes into the name of the binary of `path`.
        """
        binary = self._binary(path, mark)
        kind = "native_int" if content.dtype == "i4" else "native_float"
        keys = content.keys | {"data_format": kind, "esize": 4, "in": binary or "stdin"}
        header = f"{self._history()}\n\n{lines(keys, self.inherited)}\n"
        raw = header.encode("utf-8", "surrogateescape")
        pieces: Iterable[bytes | memoryview] = () if self.dry else content.pieces()
        if binary is None:
            send(chain([raw, SEPARATOR], pieces), path)
        else:
            send(pieces, binary)
            send([raw], path)
        if path is None and self.owns_stdout:
            end_output()

    def _history(self) -> str:
        folder = "/".join(Path.cwd().parts[1:][-3:])
        words = (__version__, self.program, f"{folder}:", time.ctime())
        earlier = self.inherited.history.rstrip()
        return (f"{earlier}\n\n" if earlier else "") + "\t".join(map(plain, words))

    def _binary(self, path: str | None, mark: str) -> str | None:
        """The name of the samples' file, or None if they follow the header."""
        if path is not None:
            if Path(path).exists() and not Path(path).is_file():
                return None
            if Path(path).parent.resolve() == Path.cwd():
                return self._named(Path(path).name + mark)
            beside = find_datapath(given=self.datapath) is None and not set(path) & set('"\n\r')
            return f"{Path(path).absolute()}@" if beside else self._named(None)
        status = os.fstat(sys.stdout.fileno())
        if not stat.S_ISREG(status.st_mode) or self.out == "stdout":
            return None
        with os.scandir() as entries:
            same = (e.name for e in entries if e.inode() == status.st_ino and e.is_file())
            name = next((one for one in same if os.path.samestat(Path(one).stat(), status)), None)
        return self.out or self._named(name)

    def _named(self, header: str | None) -> str:
        prefix = find_datapath(given=self.datapath) or "./"
        if not Path(prefix + "x").parent.is_dir():
            raise CrsError(
                f"the datapath {prefix} is in no existing folder; make it, or set another"
            )
        if header and not set(header) & set('"\n\r'):
            return f"{prefix}{header}@"
        # The header lies elsewhere, so a relative name would not lead here from there.
        return str(Path(prefix + self.program + os.urandom(4).hex()).absolute())
