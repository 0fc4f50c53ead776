"""sfcrsplot."""

from contextlib import suppress
from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common import CrsError
from sfcrs.common.declare import FILE, Par, choice, several
from sfcrs.io.rsf.for_plots import as_picture, has_headers
from sfcrs.io.rsf.reading import read_rsf
from sfcrs.io.rsf.writing import send
from sfcrs.io.streams import path_of
from sfcrs.model import Survey
from sfcrs.plotting.plot import crsplot
from sfcrs.plotting.sheet import FORMATS, format_of

Format = Annotated[
    str | None, Par(choice(*FORMATS), "the picture's format", auto="by the file's name, or png")
]
Beside = Annotated[tuple[str, ...], Par(several(FILE), "more files, shown beside the first")]


@program(crsplot, as_picture, example='< stack.rsf sfcrsplot title="CRS stack" > stack.png')
def main(job: Job, *, beside: Beside = (), format: Format = None) -> None:
    """A picture of a section, a volume, a cube, a line's gathers, or the geometry.

    Signed attributes are on a centred scale, and unreliable samples are plain grey. A volume is
    cut along an inline, a crossline and a time slice, or only where it is told.
    """
    recorded = {"show", "shots", "breaks"} & job.options.keys() and has_headers(job.input)
    items = [job.tape() if recorded else job.call(as_picture, job.input)]
    if recorded and job.options.get("show") == "geometry":
        with suppress(CrsError):  # the headers alone still give a map
            items = [item] if isinstance(item := job.call(as_picture, job.input), Survey) else items
    items += [job.call(as_picture, read_rsf(path)) for path in beside]
    from sfcrs.plotting.picture import rendered  # matplotlib is slow to import

    send([rendered(job.call(crsplot, *items), format or format_of(str(path_of(1))))])
