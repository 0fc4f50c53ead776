"""sfcrsspectrum."""

from sfcrs.cli import Job, program
from sfcrs.io.rsf.items import is_cube
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.search.spectrum import crsspectrum


@program(crsspectrum, read_line, example="< line.rsf sfcrsspectrum at=500,1500 | sfcrsplot > v.png")
def main(job: Job) -> None:
    """Velocity spectra of a line, or angle spectra of a cube, with the range and the picks.

    Takes the parameters of sfcrsvnmo or sfcrsdip. Axis 4 holds the semblance, and then marks: 0
    outside the range, 1 inside, and 2 at the picks.
    """
    job.write(job.call(crsspectrum, job.cube() if is_cube(job.input.header) else job.line()))
