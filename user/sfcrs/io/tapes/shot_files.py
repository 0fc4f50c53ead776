"""The files that `tape=` names: one, a folder, a pattern or a list."""

import glob
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sfcrs.common.errors import CrsError, clipped, log

Name = str | os.PathLike[str]
SUFFIXES = ".sgy", ".segy", ".seg", ".su", ".sg2", ".seg2", ".sgd", ".segd"


@dataclass(frozen=True)
class ShotFile:
    """`sure` is false for a file that was only found, and may be the crew's notes."""

    path: str
    sure: bool = True


def shot_files(tape: Name | Iterable[Name]) -> list[ShotFile]:
    """Each file once, in natural order, so that shot2 comes before shot10."""
    names = _parted(os.fspath(tape)) if isinstance(tape, str | os.PathLike) else list(tape)
    if not names:
        raise CrsError("tape= names no file; give a file, a folder, a pattern or a list")
    if odd := [name for name in names if not isinstance(name, str | os.PathLike)]:
        raise CrsError(f"tape= holds {clipped(repr(odd[0]))}, which is no file's name")
    found = [file for name in names for file in _expanded(os.fspath(name))]
    once: dict[str, ShotFile] = {}
    again = []
    for file in sorted(found, key=lambda file: (_natural(file.path), file.path, not file.sure)):
        if once.setdefault(os.path.realpath(file.path), file) is not file:
            again.append(file.path)
    if again:
        log.warning("tape= names %s more than once; each file is read once", listed(again))
    return list(once.values())


def listed(names: list[str], most: int = 4) -> str:
    """A few files' names for a message, and the number of the others."""
    shown = ", ".join(Path(name).name for name in names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def _natural(path: str) -> list[str | int]:
    parts = re.split(r"([0-9]+)", path.casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


def _parted(words: str) -> list[str]:
    """Splits a list at its commas, but for those within the name of a real file or folder."""
    pieces, names = words.split(","), []
    if len(pieces) > 1 and _matches(words):
        return [words]
    while pieces:
        joined = (k for k in range(min(len(pieces), 8), 1, -1) if _matches(",".join(pieces[:k])))
        count = next(joined, 1)
        name, pieces = ",".join(pieces[:count]), pieces[count:]
        names.append(name if os.path.lexists(name) else name.strip())
    return [name for name in names if name]


def _matches(name: str) -> list[str]:
    """The name itself if there is such a file, else what fits it as a pattern."""
    if os.path.lexists(name):
        return [name]
    name = os.path.expanduser(name)  # noqa: PTH111
    folder, pattern = os.path.split(name)
    if folder and os.path.lexists(folder):  # its own name may have brackets
        name = f"{glob.escape(folder)}/{pattern}"
    return glob.glob(name, recursive=True)  # noqa: PTH207


def _expanded(name: str) -> list[ShotFile]:
    paths = _matches(name)
    if not paths and re.search(r"[*?\[]", name):
        raise CrsError(f"no file matches {clipped(name, 200)}; check the folder and the pattern")
    if not paths or (paths == [name] and not Path(name).is_dir()):
        return [ShotFile(name)]
    files = []
    folders_only = all(Path(path).is_dir() for path in paths)
    for path in map(Path, paths):
        within = path.iterdir() if folders_only else [path]
        files += [one for one in within if not (folders_only and one.name.startswith("."))]
    if not files:
        raise CrsError(f"the folder {name} is empty; give the one that holds the shot files")
    return [
        ShotFile(str(one), one.suffix.lower() in SUFFIXES and not one.is_dir()) for one in files
    ]
