"""sfcrswrite."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common.declare import OUTPUT, Par, options_of
from sfcrs.io.rsf.items import as_item, holds_line
from sfcrs.io.rsf.lines import read_line
from sfcrs.io.tapes.writing import crswrite

TapeFile = Annotated[str | None, Par(OUTPUT, "the SEG-Y or SU file", auto="stdout")]


@program(crswrite, read_line, example="< stack.rsf sfcrswrite tape=stack.sgy", silent_with="tape")
def main(job: Job, *, tape: TapeFile = None) -> None:
    """Writes SEG-Y or SU.

    Reads a section, a volume, a cube, a line or a survey. Prestack traces keep all of their
    headers and statics.
    """
    file, given = job.input, options_of(read_line, job.options)
    item = job.tape(exact=True) if holds_line(file.header, given) else as_item(file)
    if not job.writer.dry:
        job.call(crswrite, item, tape, file.header.programs)
