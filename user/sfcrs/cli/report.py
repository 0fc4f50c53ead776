"""What `verb=y` says about a line."""

import numpy as np

from sfcrs.common import log
from sfcrs.model import Line


def report(line: Line) -> None:
    """Logs the bins, fold, offsets and elevations."""
    grid, time = line.midpoints, line.time
    live = np.ones(len(line.x), bool) if line.mask is None else line.mask
    bins = np.rint((line.x[live] - grid.o) / grid.d).astype(np.intp)
    fold = np.bincount(bins[(bins >= 0) & (bins < grid.n)], minlength=grid.n)
    log.info("%d traces of %d samples, from %g to %g s", live.sum(), time.n, time.o, time.last)
    log.info("bins: x0=%.8g dx=%g nx=%d %s", grid.o + 0.0, grid.d, grid.n, grid.unit)
    log.info("fold: %d to %d, median %g", fold.min(), fold.max(), np.median(fold))
    log.info("offsets: %g to %g", 2 * line.h[live].min(), 2 * line.h[live].max())
    if line.elevations is None or not line.elevations[live].any():
        log.info("elevations: none")
    else:
        log.info("elevations: %g to %g", line.elevations[live].min(), line.elevations[live].max())
    if line.depths is not None and line.depths[live].any():
        log.info("shot depths: %g to %g", line.depths[live].min(), line.depths[live].max())
