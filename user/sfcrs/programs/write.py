"""sfcrswrite."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common.declare import OUTPUT, Par, options_of
from sfcrs.io.rsf.items import as_item, is_cube
from sfcrs.io.rsf.lines import is_list, read_line, read_table
from sfcrs.io.tapes.reading import Tape
from sfcrs.io.tapes.writing import crswrite

TapeFile = Annotated[str | None, Par(OUTPUT, "the SEG-Y or SU file", auto="stdout")]


@program(crswrite, read_line, example="< stack.rsf sfcrswrite tape=stack.sgy", silent_with="tape")
def main(job: Job, *, tape: TapeFile = None) -> None:
    """Writes SEG-Y or SU.

    Reads a section, a cube or a line. A list of traces keeps all of its trace headers.
    """
    file, given = job.input, options_of(read_line, job.options)
    if given.keys() <= {"head"} and (given or is_list(file.header)) and not is_cube(file.header):
        table = read_table(file, given.get("head"))
        item: object = Tape(file.floats, file.header.time(), table, file.header["xunit"])
    else:
        item = as_item(file, **given)
    if not job.writer.dry:
        job.call(crswrite, item, tape)
