"""sfcrsdemultiple."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.prepare.multiples.demultiple import crsdemultiple

Removed = Annotated[str | None, Par(OUTPUT, "file for a line of what is removed", auto="none")]


@program(crsdemultiple, read_line, example="< line.rsf sfcrsdemultiple v0=1500 > clean.rsf")
def main(job: Job, *, removed: Removed = None, tfile: Table = None) -> None:
    """Predicts surface multiples, and subtracts them from the gathers.

    Reads and writes a line, which keeps its form. Run it before any gain. Nothing has to be picked.
    """
    result = job.call(crsdemultiple, job.line())
    if removed is not None:
        job.write_like(job.input, result.removed.traces, tfile=tfile, path=removed)
    job.write_like(job.input, result.line.traces, tfile=tfile)
