"""sfcrsstack."""

from typing import Annotated

from sfcrs.cli import Data, Job, program
from sfcrs.common.declare import BOOL, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.stack.stack import crsstack

AsCube = Annotated[
    bool, Par(BOOL, "write the cube, with fresh stack, coh, fold, trust and aperture")
]


@program(crsstack, read_line, example="< cube.rsf sfcrsstack data=line.rsf > stack.rsf")
def main(job: Job, *, data: Data, ascube: AsCube = False) -> None:
    """The CRS stack along a cube's attributes.

    Reads a cube, and writes a section. With adapt=n fade=n it is the papers' plain mean.
    """
    cube = job.call(crsstack, job.cube(), job.line(data))
    job.write(cube if ascube else cube.section())
