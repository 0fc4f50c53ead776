"""sfcrsconflict."""

from sfcrs.cli import Data, Job, program
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.search.conflicts.conflict import crsconflict


@program(crsconflict, read_line, example="< cube.rsf sfcrsconflict data=line.rsf > events.rsf")
def main(job: Job, *, data: Data) -> None:
    """Further events where dips conflict.

    Reads the cube of sfcrsdip, and writes one with several events along axis 4.
    """
    job.write(job.call(crsconflict, job.cube(), job.line(data)))
