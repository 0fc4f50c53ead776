"""Keeps a program from writing over what it reads, or over one of its other outputs.

A file is known by its inode, so that no link or other spelling of its name gets past.
"""

import os
import stat
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from sfcrs.common import storage
from sfcrs.common.errors import ParameterError


@dataclass
class Guard:
    """The `inputs` of a run so far, by their `identity`, and its `outputs`, by their parameter."""

    inputs: dict[str, None] = field(default_factory=dict)
    outputs: dict[str, Path] = field(default_factory=dict)

    def add_inputs(self, identities: Iterable[str]) -> None:
        """Notes files that are read, here or earlier in the pipe."""
        self.inputs |= dict.fromkeys(identities)
        for key, path in self.outputs.items():
            if identity(path) in self.inputs:
                raise ParameterError(f"{key}={path} would replace an input; name another file")

    def add_output(self, key: str, path: Path) -> None:
        """Notes a file that is to be written, and refuses at once what may not be."""
        if path.exists() and not path.is_file():  # a device or a pipe
            return
        storage.require_unprotected(path)
        for other, known in self.outputs.items():
            if known.resolve() == path.resolve():
                raise ParameterError(f"{other}= and {key}= both name {path}; give each its own")
        self.outputs[key] = path
        self.add_inputs(())

    def add_stdout(self) -> None:
        """Refuses an output that is also where stdout goes."""
        for key, path in self.outputs.items():
            if (own := identity(path)) and own == identity(sys.stdout.fileno()):
                raise ParameterError(f"{key}={path} is also the file after >; give each its own")


_GUARD: ContextVar[Guard | None] = ContextVar("guard", default=None)


@contextmanager
def guarding() -> Iterator[Guard]:
    """Within this, `open_input` notes every file. A Python caller decides what to overwrite."""
    token = _GUARD.set(guard := Guard())
    try:
        yield guard
    finally:
        _GUARD.reset(token)


def identity(file: Path | int) -> str | None:
    """A few characters for an ordinary file as it is now, from its path or its descriptor."""
    with suppress(OSError):
        if stat.S_ISREG((status := os.stat(file)).st_mode):  # noqa: PTH116
            facts = status.st_dev, status.st_ino, status.st_mtime_ns
            return f"{zlib.crc32(repr(facts).encode()):08x}"
    return None


def is_input(path: Path) -> bool:
    """Whether this run has read the file."""
    return (guard := _GUARD.get()) is not None and identity(path) in guard.inputs


def note_input(file: Path | int) -> None:
    """Tells the guard of a file that has to stay as it is."""
    if (guard := _GUARD.get()) and (own := identity(file)):
        guard.add_inputs([own])


def open_input(path: str | os.PathLike[str] | None) -> BinaryIO:
    """The file at `path`, or stdin."""
    note_input(sys.stdin.fileno() if path is None else Path(path))
    return sys.stdin.buffer if path is None else Path(path).open("rb")
