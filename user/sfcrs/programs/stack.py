"""sfcrsstack."""

from typing import Annotated

from sfcrs.cli import Data, Job, program
from sfcrs.common.declare import BOOL, Par
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.attr import crsattr
from sfcrs.methods.stack.stack import crsstack
from sfcrs.model import Cube3

AsCube = Annotated[
    bool, Par(BOOL, "write the cube, with fresh stack, coh, fold, trust and aperture")
]


@program(crsstack, read_line, example="< cube.rsf sfcrsstack data=line.rsf > stack.rsf")
def main(job: Job, *, data: Data, ascube: AsCube = False) -> None:
    """The CRS stack along a cube's attributes.

    Reads a cube, and writes a section. With adapt=n fade=n it is the papers' plain mean.
    A cube of sfcrs3 takes its survey in data=, and gives a volume on the cube's bins.
    """
    cube = job.any_cube()
    traces = job.survey(data, cube.bins) if isinstance(cube, Cube3) else job.line(data)
    cube = job.call(crsstack, cube, traces)
    job.write(cube if ascube else crsattr(cube) if isinstance(cube, Cube3) else cube.section())
