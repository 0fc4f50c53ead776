"""Reads an RSF file: packed, piped or with a binary of its own, in any sample format."""

import codecs
import os
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np

from sfcrs.common import Array, storage, text
from sfcrs.common.errors import CrsError, clipped, log
from sfcrs.io.guard import open_input
from sfcrs.io.rsf.binaries import fingerprint, place_of
from sfcrs.io.rsf.header import FORMAT, FORMAT_KEY, MOST_AXES, SEPARATOR, Header
from sfcrs.io.streams import path_of, remainder

LONGEST_HEADER = 2**26  # bytes
_TYPES = {"float": "f4", "int": "i4", "uchar": "u1", "byte": "u1", "short": "i2", "long": "i8"}
_TYPES |= {"double": "f8", "char": "i1"}


@dataclass(frozen=True, eq=False)
class Rsf:
    """A header, the bytes that followed it, and its path, if that is known."""

    header: Header
    packed: Array
    path: Path | None

    @property
    def name(self) -> str:
        """What messages call the file."""
        return self.header.name

    def candidates(self, key: str) -> list[Path]:
        """The files that a key may name: from the header's folder, and from the current one."""
        named = Path(self.header[key])
        both = [named] if self.path is None else [self.path.parent / named, named]
        found = [one for one in both if os.path.exists(one) and not one.is_dir()]  # noqa: PTH110
        if not found:
            raise CrsError(
                f"{self.name} has {key}={_tail(named)}, and there is no such file; "
                f"restore it, or correct {key}= in the header"
            )
        return found[1:] if found[1:] and found[0].samefile(found[1]) else found

    def _binary(self) -> tuple[Path, bool]:
        """The file that `in=` names, and whether the header was written for it.

        A header that has not moved is taken with its samples as they are now, even if edited.
        """
        found, (total, _, place) = self.candidates("in"), self.header.checksum("in").partition(":")
        if not total or place == place_of(self.path):
            return found[0], True
        own = next((one for one in found if not one.is_file() or fingerprint(one) == total), None)
        return own or found[0], own is not None

    @cached_property
    def values(self) -> Array:
        """The samples in the file's own type, as (trace, sample)."""
        shape, (form, dtype) = (self.header.traces(), self.header.count(1)), self._format()
        raw, source, own = self.packed, self.name, True
        if self.header["in"] != "stdin":
            path, own = self._binary()
            source = _tail(path)
            with open_input(path) as binary:
                raw = remainder(binary)
        if form == "ascii":
            found = _ascii(raw, source)
        else:
            found = raw[: raw.size - raw.size % dtype.itemsize].view(dtype)
        if found.size < shape[0] * shape[1]:
            counts = (f"n{k}" for k in range(1, MOST_AXES + 1) if f"n{k}" in self.header)
            sizes = " ".join(f"{key}={self.header[key]}" for key in counts)
            raise CrsError(
                f"{source} holds {found.size} samples where {sizes} need {shape[0] * shape[1]}; "
                "the file is cut, or its header is wrong"
            )
        if not own:
            raise CrsError(
                f"{source} does not hold the samples that {self.name} was written with; name "
                'those in in=, or add insum="" to the header if you have changed them yourself'
            )
        if found.size >= shape[0] * shape[1] + shape[1]:
            log.warning("%s holds more samples than its header says; the rest is left out", source)
        return found[: shape[0] * shape[1]].reshape(shape)

    @cached_property
    def floats(self) -> Array:
        """The samples as native float32 (trace, sample), mapped from the file where they can be."""
        values = self.values
        if values.dtype == np.float32 and values.flags.aligned:
            return values
        floats = storage.zeros(values.shape)
        with np.errstate(over="ignore", invalid="ignore"):
            for rows in storage.chunks(*values.shape):
                floats[rows] = values[rows]
        return floats

    def _format(self) -> tuple[str, np.dtype[np.generic]]:
        name = self.header["data_format"] or ("ascii_float" if self.header["esize"] == "0" else "")
        code = next((code for word, code in _TYPES.items() if word in name), None)
        if code is None:
            what = f"data_format={clipped(name)}" if name else "no data_format="
            raise CrsError(f'{self.name} has {what}; it needs real samples, such as "native_float"')
        form = name.partition("_")[0]
        return form, np.dtype((">" if form == "xdr" else "=") + code)


def read_rsf(path: str | os.PathLike[str] | None) -> Rsf:
    """Opens the file at `path`, or stdin. The samples are looked for when they are first used."""
    if path is not None:
        with open_input(path) as stream:
            return _read(stream, _tail(path), Path(path))
    if sys.stdin is None or sys.stdin.isatty():
        raise CrsError("the input is empty; give a file with <, or a pipe")
    return _read(open_input(None), "the input", path_of(sys.stdin.fileno()))


def _read(stream: BinaryIO, name: str, path: Path | None) -> Rsf:
    raw, end = bytearray(), -1
    while end < 0 and (more := stream.read(2**16)):
        raw += more
        end = raw.find(SEPARATOR, max(len(raw) - len(more) - 2, 0))
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        if not wide and b"\0" in (more if end < 0 else raw[:end]):
            raise CrsError(f"{name} is binary, and no RSF header; read SEG-Y or SU with sfcrsread")
        if end < 0 and len(raw) > LONGEST_HEADER:
            raise CrsError(f"the header of {name} is longer than {LONGEST_HEADER >> 20} MB")
    if not raw.strip():
        raise CrsError(f"{name} is empty; check the step that should have made it")
    header = Header(text.decode(bytes(raw if end < 0 else raw[:end])), name)
    for key in ("n1", "in"):
        if key not in header:
            raise CrsError(f"{name} has no {key}=, so it is no RSF header, or a cut one")
    if (version := header.get(FORMAT_KEY, text.whole, FORMAT)) > FORMAT:
        raise CrsError(f"{name} has format {version}, and this release reads {FORMAT}; upgrade it")
    packed = remainder(stream, b"" if end < 0 else bytes(raw[end + len(SEPARATOR) :]))
    return Rsf(header, packed, path)


def _ascii(raw: Array, source: str) -> Array:
    words = text.decode(raw.tobytes()).split()
    try:
        return np.array(words, np.float64)
    except ValueError as fault:
        raise CrsError(f"{source} holds a word that is no number: {clipped(fault)}") from None


def _tail(path: str | os.PathLike[str]) -> str:
    """A path short enough for a message, with its end kept."""
    name = os.fspath(path)
    return name if len(name) <= 160 else "..." + name[-157:]
