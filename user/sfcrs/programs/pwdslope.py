"""sfpwdslope."""

from typing import Annotated

from sfcrs.cli import Job, program
from sfcrs.common import CrsError
from sfcrs.common.declare import BOOL, OUTPUT, Par
from sfcrs.io.rsf.writing import Content
from sfcrs.methods.search.slopes.pwd import pwdslope

Coh = Annotated[str | None, Par(OUTPUT, "file for the coherence, from 0 to 1", auto="none")]
Physical = Annotated[bool, Par(BOOL, "write seconds per unit of the axis, not samples per trace")]


@program(pwdslope, example="< section.rsf sfpwdslope rect1=10 rect2=7 coh=coh.rsf > slope.rsf")
def main(job: Job, *, coh: Coh = None, physical: Physical = False) -> None:
    """Local slopes by plane-wave destruction, in samples per trace.

    Reads a section or gathers. It stands in for sfdip on 2-D panels, with the same sign.
    """
    header, axis = job.input.header, job.options.get("axis", 2)
    if axis == 3 and header.traces(4) > 1:
        raise CrsError("axis=3 needs a file with three axes; window the fourth")
    if physical and not header.axis(axis).d * (f"d{axis}" in header):
        raise CrsError(f"physical=y needs the step d{axis}=; add it to the header")
    found = job.call(pwdslope, job.input.floats.reshape(header.traces(3), header.count(2), -1))
    slope = found.slope * (header.time().d / header.axis(axis).d) if physical else found.slope
    sizes: dict[str, object] = {f"n{k}": header.count(k) for k in range(1, 10) if f"n{k}" in header}
    sizes["panels"] = None
    if coh is not None:
        job.writer.write(Content(sizes | {"quantity": "coh"}, list(found.coh)), coh)
    job.writer.write(Content(sizes | {"quantity": "dip" if physical else "slope"}, list(slope)))
