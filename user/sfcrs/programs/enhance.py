"""sfcrsenhance."""

from typing import Annotated

import numpy as np

from sfcrs.cli import Data, Job, program
from sfcrs.common.arrays import peaks_of
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.stack.enhance.enhance import crsenhance
from sfcrs.model import Cube3

Table = Annotated[
    str | None,
    Par(OUTPUT, "file for a new header table, if the traces need one", auto="a new name"),
]


@program(crsenhance, read_line, example="< cube.rsf sfcrsenhance data=line.rsf > clean.rsf")
def main(job: Job, *, data: Data, tfile: Table = None) -> None:
    """Cleaner, regular gathers from partial CRS stacks.

    Reads a cube, and writes a line or a survey: on the geometry of data=, or on a regular one.
    """
    cube = job.any_cube()
    line = job.survey(data, cube.bins) if isinstance(cube, Cube3) else job.line(data)
    clean = job.call(crsenhance, cube, line)
    if job.source is None or not np.shares_memory(clean.places[0], line.places[0]):
        job.write(clean, head=tfile, stem="enhanced")
        return
    filled = None if line.mask is None else (peaks_of(clean.traces) > 0) & ~line.mask
    job.write_like(job.source.file, clean.traces, tfile=tfile, filled=filled)
