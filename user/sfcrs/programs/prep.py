"""sfcrsprep."""

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.io.rsf.items import as_traces
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.prepare.filters.prep import crsprep, level_statics


@program(crsprep, read_line, example="< raw.rsf sfcrsprep flo=15 fhi=60 agc=0.5 > line.rsf")
def main(job: Job, *, tfile: Table = None) -> None:
    """Band-pass, gain, mute, elevation statics, and zeroing of bad traces.

    Reads and writes a line, a survey or a stack. The traces keep their number and order.
    """
    if not {"vmute", "topmute", "innermute", "noisy", "mask", "level"} & job.options.keys():
        # No geometry is needed, so none can be at fault.
        job.write_like(job.input, job.call(crsprep, as_traces(job.input)).data, tfile=tfile)
        return
    line, level = job.prestack(), job.options.get("level")
    result = job.call(crsprep, line)
    statics = None if level is None else (level, level_statics(line, level, job.options["v0"]))
    job.write_like(job.input, result.traces, tfile=tfile, statics=statics, frame=result.frame)
