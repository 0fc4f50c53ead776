"""sfcrsoptim."""

from sfcrs.cli import Data, Job, program
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.search.optim import crsoptim


@program(crsoptim, read_line, example="< cube.rsf sfcrsoptim data=line.rsf > better.rsf")
def main(job: Job, *, data: Data) -> None:
    """Optimisation of all three attributes on the prestack data.

    Reads and writes a cube. Each event moves to the nearest maximum of semblance.
    """
    job.write(job.call(crsoptim, job.cube(), job.line(data)))
