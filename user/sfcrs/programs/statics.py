"""sfcrsstatics."""

from typing import Annotated, cast

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.prepare.statics.statics import crsstatics
from sfcrs.model.units import Measured

Shifts = Annotated[str | None, Par(OUTPUT, "file for a text table of the shifts", auto="none")]
Qc = Annotated[str | None, Par(OUTPUT, "file for a picture of the shifts", auto="none")]


@program(crsstatics, read_line, example="< line.rsf sfcrsstatics v0=1700 qc=statics.png > new.rsf")
def main(job: Job, *, table: Shifts = None, qc: Qc = None, tfile: Table = None) -> None:
    """Surface-consistent residual statics, with the CRS stack as the pilot.

    Reads and writes a line. The shifts are added to the header words sstat, gstat and tstat.
    """
    line, statics = job.call(crsstatics, job.line())
    if table is not None:
        rows = cast(Measured, statics.table * [1, 1, 1e3])
        job.write_table(rows, "receiver,position,shift (ms)", "%.0f,%.10g,%.4f", table)
    if qc is not None:
        job.draw(statics, qc)
    job.write_like(
        job.input, line.traces, tfile=tfile, statics=(None, statics.of_traces), frame=line.frame
    )
