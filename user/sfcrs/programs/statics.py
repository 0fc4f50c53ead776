"""sfcrsstatics."""

from typing import Annotated, cast

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.common import Array
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.io.rsf.surveys import read_survey
from sfcrs.methods.prepare.statics.statics import crsstatics
from sfcrs.model.units import Measured

Shifts = Annotated[str | None, Par(OUTPUT, "file for a text table of the shifts", auto="none")]
Qc = Annotated[str | None, Par(OUTPUT, "file for a picture of the shifts", auto="none")]


def write_shifts(job: Job, table: Array, path: str) -> None:
    """Writes the table of a line's or a survey's statics."""
    places = ["position"] if table.shape[1] == 3 else ["x", "y"]
    rows, heading = (
        table * [1, *(1 for _ in places), 1e3],
        f"receiver,{','.join(places)},shift (ms)",
    )
    job.write_table(cast(Measured, rows), heading, f"%.0f,{'%.10g,' * len(places)}%.4f", path)


@program(
    crsstatics,
    read_line,
    read_survey,
    example="< line.rsf sfcrsstatics v0=1700 qc=statics.png > new.rsf",
)
def main(job: Job, *, table: Shifts = None, qc: Qc = None, tfile: Table = None) -> None:
    """Surface-consistent residual statics, with the CRS stack as the pilot.

    Reads and writes a line or a survey. The shifts are added to sstat, gstat and tstat.
    """
    line, statics = job.call(crsstatics, job.prestack())
    if table is not None:
        write_shifts(job, statics.table, table)
    if qc is not None:
        job.draw(statics, qc)
    job.write_like(
        job.input, line.traces, tfile=tfile, statics=(None, statics.of_traces), frame=line.frame
    )
