"""sfcrsprep."""

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.io.rsf.items import as_traces
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.prepare.prep import crsprep, level_statics


@program(crsprep, read_line, example="< raw.rsf sfcrsprep flo=15 fhi=60 agc=0.5 > line.rsf")
def main(job: Job, *, tfile: Table = None) -> None:
    """Band-pass, gain, mute, elevation statics, and zeroing of bad traces.

    Reads and writes a line, a survey or a stack. The traces keep their number and order.
    """
    if {"vmute", "noisy", "mask", "level"} & job.options.keys():
        line = job.prestack()
        traces = job.call(crsprep, line).traces
    else:  # no geometry is needed, so none can be at fault
        traces = job.call(crsprep, as_traces(job.input)).data
    level = job.options.get("level")
    statics = None if level is None else (level, level_statics(line, level, job.options["v0"]))
    job.write_like(job.input, traces, {}, tfile=tfile, statics=statics)
