"""sfcrsenhance."""

from typing import Annotated

import numpy as np

from sfcrs.cli import Data, Job, program
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.io.rsf.items import table_content
from sfcrs.io.rsf.lines import is_list, read_line, read_table
from sfcrs.io.rsf.reading import read_rsf
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.methods.stack.enhance import crsenhance

Table = Annotated[str, Par(OUTPUT, "file for a new header table, if the traces need one")]


@program(crsenhance, read_line, example="< cube.rsf sfcrsenhance data=line.rsf > clean.rsf")
def main(job: Job, *, data: Data, tfile: Table = "enhanced.head.rsf") -> None:
    """Cleaner, regular gathers from partial CRS stacks.

    Reads a cube, and writes a line: on the geometry of data=, or on a regular one.
    """
    cube, line = job.cube(), job.line(data)
    clean, file = job.call(crsenhance, cube, line), read_rsf(data)
    if not np.shares_memory(clean.x, line.x):
        job.write(clean, head=tfile)
        return
    keys: dict[str, object] = {}
    if line.mask is not None and (job.reading.get("head") or is_list(file.header)):
        table = np.array(read_table(file, job.reading.get("head")))
        table[clean.peaks > 0, COLUMN["trid"]] = 1
        job.writer.write(table_content(table), tfile)
        keys["head"] = tfile
    job.write_like(file, clean.traces, keys)
