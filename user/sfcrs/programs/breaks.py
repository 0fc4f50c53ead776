"""sfcrsbreaks."""

from typing import Annotated, cast

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.prepare.breaks.breaks import crsbreaks
from sfcrs.model.units import Measured

Picks = Annotated[str | None, Par(OUTPUT, "file for a text table of the picks", auto="none")]


@program(crsbreaks, read_line, example="< raw.rsf sfcrsbreaks table=picks.csv mute=y > muted.rsf")
def main(job: Job, *, table: Picks = None, tfile: Table = None) -> None:
    """Picks the first breaks, and mutes to them on request.

    Reads and writes a line or a survey. sfcrsplot breaks= draws the table on the shots.
    """
    result = job.call(crsbreaks, job.prestack())
    if table is not None:
        rows, heading = result.table * [1, 1, 1, 1e3, 1], "trace,midpoint,offset,time (ms),quality"
        job.write_table(cast(Measured, rows), heading, "%.0f,%.10g,%.7g,%.6g,%.2f", table)
    job.write_like(job.input, result.line.traces, tfile=tfile)
