"""sfcrsdecon."""

from sfcrs.cli import Job, program
from sfcrs.cli.job import Table
from sfcrs.io.rsf.items import as_traces
from sfcrs.io.rsf.lines import read_line
from sfcrs.methods.prepare.decon.decon import crsdecon


@program(crsdecon, read_line, example="< raw.rsf sfcrsdecon gap=0.024 oplength=0.2 > line.rsf")
def main(job: Job, *, tfile: Table = None) -> None:
    """Gapped or spiking Wiener deconvolution, or spectral whitening.

    Reads and writes a line, a survey or a stack. The traces keep their number and order.
    """
    if job.options.get("per") == "shot" or "mask" in job.options:
        traces = job.call(crsdecon, job.prestack()).traces
    else:  # no geometry is needed, so none can be at fault
        traces = job.call(crsdecon, as_traces(job.input)).data
    job.write_like(job.input, traces, tfile=tfile)
