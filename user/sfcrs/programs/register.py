"""sfcrsregister."""

from pathlib import Path
from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.cli.madagascar import register
from sfcrs.common.declare import FILE, Par
from sfcrs.programs import catalogue

Root = Annotated[str, Par(FILE, "the folder in which Madagascar is installed")]


@program(example='sfcrsregister rsfroot="$RSFROOT"', silent_with="rsfroot")
def main(job: Job, *, rsfroot: Root) -> None:
    """Registers the suite with an installed Madagascar, for Flow, m8r and sfdoc.

    Writes a launcher for each program to its bin, and their pages to its package rsf. Run it again
    after an upgrade of either.
    """
    register(Path(rsfroot), catalogue())
