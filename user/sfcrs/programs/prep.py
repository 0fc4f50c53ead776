"""sfcrsprep."""

from sfcrs.cli import Job, program
from sfcrs.io.rsf.items import as_section
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.prepare.prep import crsprep


@program(crsprep, read_line, example="< raw.rsf sfcrsprep flo=15 fhi=60 agc=0.5 > line.rsf")
def main(job: Job) -> None:
    """Band-pass, gain, mute, elevation statics, and zeroing of bad traces.

    Reads and writes a line or a section. The traces keep their number and order.
    """
    if {"vmute", "noisy", "mask", "level"} & job.options.keys():
        traces = job.call(crsprep, job.line()).traces
    else:  # no geometry is needed, so none can be at fault
        traces = job.call(crsprep, as_section(job.input)).data
    level = job.options.get("level")
    job.write_like(job.input, traces, {} if level is None else {"corrected": level})
