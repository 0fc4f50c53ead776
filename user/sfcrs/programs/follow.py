"""sfcrsfollow."""

from sfcrs.cli import Data, Job, program
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.search.follow.follow import crsfollow


@program(crsfollow, read_line, example="< cube.rsf sfcrsfollow data=line.rsf > fuller.rsf")
def main(job: Job, *, data: Data) -> None:
    """Faint events, from a scan of velocity and dip that follows them along the line.

    Reads and writes a cube. It is the last step before sfcrsstack.
    """
    job.write(job.call(crsfollow, job.cube(), job.line(data)))
