"""Gathers with their moveout removed, by which a velocity is judged."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from sfcrs.common import Array, CrsError, storage
from sfcrs.common.arrays import require_finite
from sfcrs.common.declare import FLOAT, Par, checked
from sfcrs.common.threads import each
from sfcrs.core.shifting import read_at
from sfcrs.methods.image.time.stations import Stations, under
from sfcrs.methods.image.velocity import given
from sfcrs.model import Line
from sfcrs.model.axis import require_interval

Velocity = Annotated[Any, given.velocity_par("stacking velocity", "")]
Stretch = Annotated[
    float, Par(FLOAT, "mute where the wavelet gets this many times longer", above=1)
]


@checked
def crsnmo(line: Line, *, velocity: Velocity, stretch: Stretch = 1.5) -> Line:
    """The same traces in the same order, with their normal moveout removed.

    On hills each comes from its true elevations. Times then count from the velocity's level.
    """
    line.frame.require_unmigrated("the input")
    require_interval(time := line.time)
    require_finite(line.traces, "the input", "run sfcrsprep zeronan=y")
    grid, frame = line.midpoints, given.frame_for(line, getattr(velocity, "frame", None))
    field = given.rms_in_time(velocity, "velocity", given.axes_of(time, grid, frame))
    given.require_unit(field, "velocity")
    stations, out = Stations.of(line, field), storage.zeros(line.traces.shape)
    bins = np.rint((line.x - grid.o) / grid.d).astype(int).clip(0, grid.n - 1)

    def work(rows: Array) -> None:
        speeds, above = field.data[bins[rows]], stations.above[bins[rows], None].astype("f4")
        h, tops = line.h[rows, None].astype("f4"), stations.tops[rows].T[..., None].astype("f4")
        down, slow = under(
            tops if tops.any() else tops[:1], above, speeds, time.values.astype("f4")
        )
        t = 2 * np.sqrt(down**2 + (h * slow) ** 2).mean(axis=0)
        # The hyperbola's own stretch, so that the mute does not flicker with the velocity.
        vertical = 2 * down.mean(axis=0)
        kept = np.clip((vertical / t * stretch - 1) / 0.05, 0, 1) * (vertical > time.d / 2)
        out[rows] = kept * read_at(line.traces[rows], (t - time.o) / time.d)

    parts = storage.chunks(len(line.order), 4 * time.n)
    list(each(work, [line.order[part] for part in parts], "moveout"))
    if not out.any():
        raise CrsError(f"stretch={stretch:g} mutes everything; check velocity= and its unit")
    result = replace(line, traces=out, frame=replace(line.frame, flattened=True))
    if frame.level is None or not stations.tops.any():
        return result
    return result.delayed(out, stations.tops / stations.above[bins, None], result.frame).on_level(
        frame.level
    )
