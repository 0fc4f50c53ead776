"""What `verb=y` says about a line or a survey."""

from sfcrs.common import log
from sfcrs.model import Line, Survey


def report(line: Line | Survey) -> None:
    """Logs the bins, fold, offsets and elevations."""
    from sfcrs.io.summary import geometry_of

    count, time = len(line.traces) if line.mask is None else line.mask.sum(), line.time
    log.info("%d traces of %d samples, from %g to %g s", count, time.n, time.o, time.last)
    for fact in geometry_of(line):
        log.info("%s", fact)
