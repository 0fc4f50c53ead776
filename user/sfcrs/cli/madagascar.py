"""Makes the programs known to a Madagascar: launchers for its bin, and pages for its registry."""

import shlex
import sys
from pathlib import Path

from sfcrs import __version__
from sfcrs.cli.help_page import default_of, described
from sfcrs.cli.run import Program
from sfcrs.common import CrsError
from sfcrs.io.rsf.writing import send

MODULE = "sfsfcrs"  # what Madagascar's build calls the registry of the user directory sfcrs
MARK = "# Written by sfcrs."


def launcher(name: str, library: str | None = None) -> str:
    """A script that runs a program with this Python. `library` is the folder of the package."""
    path = f'PYTHONPATH={shlex.quote(library)}"${{PYTHONPATH:+:$PYTHONPATH}}" ' if library else ""
    return f'#!/bin/sh\n{MARK}\n{path}exec {shlex.quote(sys.executable)} -P -m sfcrs {name} "$@"\n'


def registry(programs: dict[str, Program]) -> str:
    """The module from which `sfdoc`, `Flow` and `m8r` learn the programs and their parameters."""
    lines = [MARK, "import rsf.doc"]
    for name, program in programs.items():
        summary, _, more = program.about.partition("\n")
        source = "user/" + program.body.__module__.replace(".", "/") + ".py"
        lines += [
            f"page = rsf.doc.progs[{name!r}] = rsf.doc.rsfprog({name!r}, {source!r}, {summary!r})",
            f"page.synopsis({program.example!r}, {more.strip()!r})",
            f"page.version({'sfcrs ' + __version__!r})",
        ]
        for key, par in program.declared.items():
            kind = par.kind.name if par.kind.name in ("bool", "int", "float") else "string"
            words = kind, default_of(par), "", described(par)
            lines.append(f"page.par({key!r}, rsf.doc.rsfpar{words!a})")
    return "\n".join(lines) + "\n"


def register(root: Path, programs: dict[str, Program]) -> None:
    """Adds the installed suite to the Madagascar under `root`."""
    indexes = sorted(root.glob("lib*/python*/*-packages/rsf/prog.py"))
    indexes += sorted(root.glob("local/lib/python*/*-packages/rsf/prog.py"))
    if not indexes or not (root / "bin").is_dir():
        raise CrsError(f"rsfroot={root} holds no installed Madagascar; give its $RSFROOT")
    for name in programs:
        script = root / "bin" / name
        if not script.exists() or MARK.encode() in script.read_bytes():
            send([launcher(name).encode()], str(script))
            script.chmod(0o755)
    for index in indexes:
        send([registry(programs).encode()], str(index.with_name(f"{MODULE}.py")))
        if f"import rsf.{MODULE}\n" not in (text := index.read_text()):
            send([f"{text}\nimport rsf.{MODULE}\n".encode()], str(index))
