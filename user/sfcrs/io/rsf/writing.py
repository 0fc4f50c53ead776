"""Writes RSF files where Madagascar would, and never a header that points at half a result."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from sfcrs import __version__
from sfcrs.common import Array, storage
from sfcrs.io.frames import keys_of
from sfcrs.io.rsf.binaries import binary_for, fingerprint, place_of
from sfcrs.io.rsf.header import FORMAT, FORMAT_KEY, SEPARATOR, Header, Keys, lines, plain
from sfcrs.io.streams import end_output, is_file, path_of, widen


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


def stdout_path() -> Path | None:
    """The file that stdout goes to, if that can be told."""
    return path_of(sys.stdout.fileno())


@dataclass
class Writer:
    """The outputs of one program. `out` names the binary of stdout.

    A `dry` one writes headers with no samples, and replaces no file but that of stdout. If it
    `owns_stdout`, it ends that after writing to it.
    """

    program: str
    inherited: Header = field(default_factory=Header)
    datapath: str | None = None
    out: str | None = None
    dry: bool = False
    owns_stdout: bool = False

    def write(self, content: Content, path: str | None = None) -> None:
        """Writes the header to `path`, or to stdout, after the samples unless they follow it."""
        if self.dry and path is not None and Path(path).is_file() and Path(path).stat().st_size:
            return
        pieces: Iterable[bytes | memoryview] = () if self.dry else content.pieces()
        if not self._is_file(path):
            send(chain([self._header(content, "stdin", None), SEPARATOR], pieces), path)
        else:
            place = stdout_path() if path is None else Path(path)
            if path is not None:
                storage.require_unprotected(Path(path))
            binary = self.out if self.out and path is None else binary_for(place, self.datapath)
            send(pieces, binary)
            known = Path(binary).is_file() and not self.dry
            stamp = f"{fingerprint(Path(binary))}:{place_of(place)}" if known else None
            send([self._header(content, binary, stamp)], path)
        if path is None and self.owns_stdout:
            end_output()

    def save(self, raw: bytes, path: str) -> None:
        """Writes a table or a picture, except in a dry run."""
        if not self.dry:
            send([raw], path)

    def _is_file(self, path: str | None) -> bool:
        """Whether the header goes to a file that is to have a binary of its own."""
        if path is None:
            return is_file(sys.stdout.buffer) and self.out != "stdout"
        return Path(path).is_file() or not Path(path).exists()

    def _header(self, content: Content, binary: str, stamp: str | None) -> bytes:
        kind = "native_int" if content.dtype == "i4" else "native_float"
        old = {} if FORMAT_KEY in self.inherited else keys_of(self.inherited.frame())
        keys = old | content.keys | {FORMAT_KEY: FORMAT, "data_format": kind, "esize": 4}
        keys |= {"in": binary, "insum": stamp}
        folder = "/".join(Path.cwd().parts[1:][-3:])
        line = "\t".join(map(plain, (__version__, self.program, f"{folder}:", time.ctime())))
        header = f"{self.inherited.history.rstrip()}\n\n{line}\n\n{lines(keys, self.inherited)}\n"
        return header.lstrip("\n").encode("utf-8", "surrogateescape")
