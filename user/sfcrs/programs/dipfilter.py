"""sfcrsdipfilter."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common.declare import OUTPUT, Par
from sfcrs.methods.search.dipfilter.dipfilter import crsdipfilter

Removed = Annotated[str | None, Par(OUTPUT, "file for what the filter removes", auto="none")]


@program(crsdipfilter, example="< scan.rsf sfcrsdipfilter v0=1500 amin=-15 amax=15 > gentle.rsf")
def main(job: Job, *, removed: Removed = None) -> None:
    """A tapered f-k filter by signed angle or time dip.

    Reads and writes a section or a cube. It steers the search: the final stack is not filtered.
    """
    data = job.stack()
    result = job.call(crsdipfilter, data)
    if removed is not None:
        job.write(job.call(crsdipfilter, data, reject=True), removed)
    job.write(result)
