"""Velocity and angle spectra at chosen places, to see why a value was picked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sfcrs.common import parameters as p
from sfcrs.common.arrays import Array, spread
from sfcrs.common.declare import checked, forwards, options_of
from sfcrs.common.errors import CrsError
from sfcrs.engine.scanning import Scan
from sfcrs.engine.traces import TraceReader
from sfcrs.methods.defaults import default_mix, settle_cube
from sfcrs.methods.search.angle import angle_scan, crsdip, settle_angles
from sfcrs.methods.search.velocity import crsvnmo, velocity_scan
from sfcrs.model.attributes import reliability, time_dip
from sfcrs.model.axis import Axis
from sfcrs.model.bounds import limit_of
from sfcrs.model.cube import Cube
from sfcrs.model.line import Line
from sfcrs.model.spectrum import INSIDE, PICKED, Spectrum

VALUES = 241
BEYOND = 1.25  # a spectrum reaches this far past the range, to show what was kept out


@forwards(crsvnmo, crsdip)
@checked
def crsspectrum(data: Line | Cube, *, at: p.At = None, **options: Any) -> Spectrum:
    """The velocity spectra of a line, or the angle spectra of a cube, with the range and the picks.

    The options are those of `crsvnmo` or of `crsdip`. A cube that has angles is shown with its own.
    """
    if isinstance(data, Line):
        cube = crsvnmo(data, **options_of(crsvnmo, options))
        low, high = limit_of(cube, "vmin").min() / BEYOND, limit_of(cube, "vmax").max() * BEYOND
        unit = f"{cube.midpoints.unit}/s" if cube.midpoints.unit else ""
        values = Axis(VALUES, (high - low) / (VALUES - 1), low, "Stacking velocity", unit)
        line, wide = replace(data, midpoints=cube.midpoints), cube.settings.told(vmin=low)
        mix = default_mix(line) if options.get("mix") is None else options["mix"]
        scan, moveouts = velocity_scan(
            TraceReader.of(line, wide, cube.surface, binned=True), wide, mix, fine=3
        )
        return _spectrum(cube, "vnmo", scan, lambda v, _: moveouts.place(v), values, at)
    told = options_of(crsdip, options)
    cube = data if "angle" in data.panels and not told else crsdip(data, **told)
    cube = replace(cube, settings=settle_angles(cube.midpoints, settle_cube(cube, cube.settings)))
    steepest = max(np.abs(limit_of(cube, name)).max() for name in ("amin", "amax"))
    steepest = min(max(BEYOND * steepest, 60.0), 89.0)
    values = Axis(VALUES, 2 * steepest / (VALUES - 1), -steepest, "Emergence angle", "degrees")
    wide = cube.settings.told(amin=-steepest, amax=steepest)
    scan, dips = angle_scan(TraceReader.of(cube.section(), wide, cube.surface), wide, fine=3)
    return _spectrum(
        cube, "angle", scan, lambda a, part: dips.place(time_dip(a, cube.v0_at(part))), values, at
    )


def _spectrum(
    cube: Cube,
    name: str,
    scan: Scan,
    trial_of: Callable[[Array, slice], Array],
    values: Axis,
    at: p.At,
) -> Spectrum:
    grid, nt, last = cube.midpoints, cube.time.n, scan.trials.shape[1] - 1
    places = (
        spread(grid.n, 3) if at is None else np.rint((np.ravel(at) - grid.o) / grid.d).astype(int)
    )
    if places.min() < 0 or places.max() >= grid.n:
        raise CrsError(f"at= lies off the line; give midpoints from {grid.o:g} to {grid.last:g}")
    data = np.zeros((len(places), values.n, nt), np.float32)
    marks = np.zeros_like(data)
    for k, place in enumerate(places):
        coh, part = scan.semblance(place), slice(place, place + 1)
        trials = np.clip(trial_of(values.values[:, None], part), 0, last - 1e-6)
        before, share = trials.astype(np.intp), trials % 1
        data[k] = coh[before, np.arange(nt)] * (1 - share) + coh[before + 1, np.arange(nt)] * share
        low, high = (limit_of(cube, f"{name[0]}{end}", part) for end in ("min", "max"))
        marks[k] = INSIDE * ((values.values[:, None] >= low) & (values.values[:, None] <= high))
        event, it = np.nonzero(reliability(cube, 4.0, None, part)[:, 0] >= 1)
        picked = np.rint((cube[name][event, place, it] - values.o) / values.d).astype(np.intp)
        marks[k, np.clip(picked, 0, values.n - 1), it] = PICKED
    return Spectrum(data, marks, cube.time, values, tuple(grid.values[places].tolist()))
