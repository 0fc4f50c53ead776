"""`Flow` and `Result` for SConstruct files, with Madagascar or without it.

Where `rsf.proj` can be imported it runs the flows. Pictures are always PNG files in `Fig`.
"""

import functools
import glob
import importlib
import importlib.util
import os
import re
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from SCons.Errors import UserError
from SCons.Script import Default, Environment, GetOption

from sfcrs.common import CrsError
from sfcrs.io.rsf.binaries import find_datapath, place_of
from sfcrs.io.rsf.reading import read_rsf
from sfcrs.programs import MODULES

__all__ = ["Flow", "Result", "Script"]

Names = str | Sequence[str] | None
_QUOTED = r""""(?:[^"\\]|\\.)*"|'[^']*'|\\."""
_PASSED = ("HOME", "LANG", "NUMBA_CACHE_DIR", "OMP_NUM_THREADS", "TMPDIR", "XDG_CACHE_HOME")
_PASSED_ALONE = "DATAPATH", "TMPDATAPATH", "PYTHONPATH", "PYTHONUSERBASE"  # or else by Madagascar


@functools.cache
def _madagascar() -> Any:
    found = importlib.util.find_spec("rsf") and importlib.util.find_spec("rsf.proj")
    return importlib.import_module("rsf.proj") if found else None


@functools.cache
def _project() -> Any:
    project = _madagascar().project if _madagascar() else Environment(tools=[])
    passed = _PASSED if _madagascar() else _PASSED + _PASSED_ALONE
    project["ENV"].update({key: os.environ[key] for key in passed if key in os.environ})
    folders = [
        sysconfig.get_path("scripts"),
        sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user")),
    ]
    found = shutil.which("sfcrs", path=os.pathsep.join([*folders, *os.get_exec_path()]))
    project.PrependENVPath("PATH", [*folders[:1], *([str(Path(found).parent)] if found else [])])
    return project


def _files(names: Names) -> list[str]:
    words = names.split() if isinstance(names, str) else names or ()
    return [name if "." in name else f"{name}.rsf" for name in words]


def _full(command: str) -> str:
    """The command on one line, with the suite's short names, such as `crsvnmo`, in full."""

    def named(match: re.Match[str]) -> str:
        return match[1] + "sf" + match[2] if "sf" + (match[2] or "") in MODULES else match[0]

    line = re.sub(r"\s*\n\s*", " ", command.replace("\\\n", " ").strip())
    line = re.sub(rf"({_QUOTED})|\s+", lambda match: match[1] or " ", line)
    return re.sub(rf"(^|\| ?)(\w+)|{_QUOTED}", named, line)


def _for_scons(line: str, targets: list[str], sources: list[str]) -> str:
    """The line, written so that SCons passes quoted text and odd file names on unchanged."""
    files = {"TARGET": targets, "SOURCE": sources}

    def quoted_file(match: re.Match[str]) -> str:
        names, index = files.get(match[1] or match[3], []), int(match[2] or 0)
        path = _project().File(names[index]).path if index < len(names) else "plain"
        return match[0] if shlex.quote(path) == path else shlex.quote(path)

    def dollar(match: re.Match[str]) -> str:
        name = match[1] or ""
        known = match[0] == "$$" or name.removesuffix("S") in files or name in _project()
        return match[0] if known else "$" + match[0]

    def shielded(match: re.Match[str]) -> str:
        # SCons squeezes spaces, and adds one between <, > or | and a dollar. Empty quotes stop it.
        words = re.sub(r"\$\$|\$\{?(\w*)", dollar, match[0])
        return re.sub(r"(?<=\s)(?=\s)|(?<=[<>|])(?=\$)", 2 * match[0][0], words)

    one_file = r"\$\{(TARGET|SOURCE)S\[(\d+)\]\}|\$(TARGET|SOURCE)(?![\w.])"
    return re.sub(_QUOTED, shielded, re.sub(f"{_QUOTED}|{one_file}", quoted_file, line))


def _binaries(target: str) -> list[str]:
    """The files that may hold a target's samples, such as `NAME@` and `NAME.1@`."""
    path, datapath = Path(target).absolute(), find_datapath()
    stems = [target, *([f"{datapath}{path.name}.{place_of(path)}"] if datapath else [])]
    patterns = (glob.escape(stem) + end for stem in stems for end in ("@", ".*@"))
    return [name for pattern in patterns for name in glob.glob(pattern)]  # noqa: PTH207


def _tables(names: list[str]) -> set[str]:
    """The tables that programs have written for these lines, under names of their own choice."""
    found = set()
    for name in names:
        with suppress(CrsError, OSError):
            header = read_rsf(name).header
            tied = (key for key in ("head", "stations") if header.checksum(key))
            found |= {header[key] for key in tied if header[key].endswith(f".{key}.rsf")}
    return found


def _command(targets: list[str], sources: list[str], line: str) -> None:
    made = _project().Command(targets, sources, _for_scons(line, targets, sources))
    if GetOption("clean"):
        tables = sorted(_tables(targets) - _tables(sources))
        _project().Clean(
            made, tables + [one for name in targets + tables for one in _binaries(name)]
        )
    Default(made)


def Flow(
    target: Names, source: Names, command: str, stdin: bool = True, stdout: bool = True
) -> None:
    """Makes the first target from the first source, through a pipeline.

    `.rsf` is added to names with no dot. Other files are `${SOURCES[1]}` or `${TARGETS[1]}`.
    """
    targets, sources, project = _files(target), _files(source), _project()
    if _madagascar():
        line = _for_scons(_full(command), targets, sources)
        Default(project.Flow(targets, sources, line, stdin=int(stdin), stdout=int(stdout) or -1))
    else:
        lead = "< ${SOURCES[0]} " if sources and stdin else ""
        _command(targets, sources, lead + _full(command) + " > ${TARGETS[0]}" * stdout)


def Result(name: str, source: Names, command: str = "crsplot") -> None:
    """Draws `Fig/NAME.png`. The pipeline ends in `crsplot`. Further sources go beside it.

    One that the command names itself, as in `breaks=${SOURCES[1]}`, does not.
    """
    sources = _files(source)
    if any("," in source for source in sources[1:]):
        raise UserError(f"Result {name}: beside= parts names at commas; rename {sources[1:]}")
    others = (f"${{SOURCES[{k}]}}" for k in range(1, len(sources)))
    further = ",".join(other for other in others if other not in command)
    beside = f" beside={further}" if further else ""
    _command([f"Fig/{name}.png"], sources, f"< ${{SOURCES[0]}} {_full(command)}{beside} > $TARGET")


def Script(target: Names, source: Names, script: str, function: str) -> None:
    """Runs `python SCRIPT FUNCTION TARGETS SOURCES`, with the folder above on Python's path."""
    targets, sources = _files(target), _files(source)
    python = shlex.quote(sys.executable)
    words = shlex.join([script, function, *targets, *sources])
    _command(targets, [*sources, script], f"PYTHONPATH=.. {python} -B {words}")
