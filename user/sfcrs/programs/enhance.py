"""sfcrsenhance."""

from typing import Annotated

import numpy as np

from sfcrs.cli import Data, Job, program
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.stack.enhance.enhance import crsenhance

Table = Annotated[
    str | None,
    Par(OUTPUT, "file for a new header table, if the traces need one", auto="a new name"),
]


@program(crsenhance, read_line, example="< cube.rsf sfcrsenhance data=line.rsf > clean.rsf")
def main(job: Job, *, data: Data, tfile: Table = None) -> None:
    """Cleaner, regular gathers from partial CRS stacks.

    Reads a cube, and writes a line: on the geometry of data=, or on a regular one.
    """
    cube, line = job.cube(), job.line(data)
    clean = job.call(crsenhance, cube, line)
    if job.source is None or not np.shares_memory(clean.x, line.x):
        job.write(clean, head=tfile, stem="enhanced")
        return
    filled = None if line.mask is None else (clean.peaks > 0) & ~line.mask
    job.write_like(job.source.file, clean.traces, tfile=tfile, filled=filled)
