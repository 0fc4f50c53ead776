"""sfcrsprep."""

from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.declare import options_of
from sfcrs.io.files import as_section
from sfcrs.io.header import axis_keys
from sfcrs.io.lines import read_line
from sfcrs.io.output import Content
from sfcrs.methods.prep import crsprep


@program(crsprep, read_line, example="< raw.rsf sfcrsprep flo=15 fhi=60 agc=0.5 > line.rsf")
def main(job: Job) -> None:
    """Band-pass, gain, mute, elevation statics, and zeroing of bad traces.

    Reads and writes a line or a section. The traces keep their number and order.
    """
    if {"vmute", "noisy", "mask", "level"} & job.options.keys():
        line = job.call(crsprep, job.line())
        traces, time = line.traces, line.time
    else:  # no geometry is needed, so none can be at fault
        section = job.call(crsprep, as_section(job.input))
        traces, time = section.data, section.time
    told = options_of(read_line, job.options)
    keys: dict[str, object] = {key: told[key] for key in ("half", "head", "CDPtype") if key in told}
    keys |= {"corrected": job.options["level"]} if "level" in job.options else {}
    header = job.input.header
    axes = [time, *(header.axis(k) for k in range(2, 10) if header.traces(k) > 1)]
    counts = {key: n for key, n in axis_keys(*axes).items() if key[0] == "n" or key[-1] == "1"}
    job.writer.write(Content(counts | keys, [traces]))
