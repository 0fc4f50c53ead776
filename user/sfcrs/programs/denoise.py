"""sfcrsdenoise."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.prepare.noise.denoise import crsdenoise

Removed = Annotated[str | None, Par(OUTPUT, "file for what is removed", auto="none")]


@program(crsdenoise, read_line, example="< raw.rsf sfcrsdenoise removed=noise.rsf > clean.rsf")
def main(job: Job, *, removed: Removed = None, tfile: Table = None) -> None:
    """Removes ground roll, guided and air waves, hum and bursts from shot records.

    Reads and writes a line or a survey. Run it after the statics, and before any gain.
    """
    result = job.call(crsdenoise, job.prestack())
    if removed is not None:
        job.write_like(job.input, result.removed.traces, tfile=tfile, path=removed)
    job.write_like(job.input, result.line.traces, tfile=tfile, frame=result.line.frame)
