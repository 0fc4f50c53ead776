"""Velocity and angle spectra at chosen places, to see why a value was picked."""

from collections.abc import Callable

import numpy as np

from sfcrs.common import CrsError, Curve, parameters as p
from sfcrs.common.arrays import Array, spread
from sfcrs.common.declare import changed, group, options_of, takes
from sfcrs.core.scanning import Scan
from sfcrs.methods.options import Basics
from sfcrs.methods.prepare.breaks.mute import without_first_arrivals
from sfcrs.methods.search.angle.angle import AngleSearch, crsdip
from sfcrs.methods.search.angle.zero_offset import angle_scan
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.velocity.velocity import VelocitySearch, crsvnmo, velocity_scan
from sfcrs.model import Axis, Cube, Line
from sfcrs.model.attributes import reliability, time_dip, v0_of
from sfcrs.model.bounds import limit_of
from sfcrs.model.spectrum import INSIDE, PICKED, Spectrum

VALUES = 241
BEYOND = 1.25  # a spectrum reaches this far past the range, to show what was kept out


@group
class Spectra(VelocitySearch, AngleSearch):
    """The options of `crsspectrum`."""

    at: p.At = None


@takes(Spectra)
def crsspectrum(data: Line | Cube, options: Spectra) -> Spectrum:
    """The velocity spectra of a line, or the angle spectra of a cube, with the range and the picks.

    The options are those of `crsvnmo` or of `crsdip`. A cube that has angles is shown with its own.
    """
    if isinstance(data, Line):
        cube = crsvnmo(data, **options_of(crsvnmo, vars(options)))
        low, high = limit_of(cube, "vmin").min() / BEYOND, limit_of(cube, "vmax").max() * BEYOND
        unit = f"{cube.midpoints.unit}/s" if cube.midpoints.unit else ""
        values = Axis(VALUES, (high - low) / (VALUES - 1), low, "Stacking velocity", unit)
        line = options.binned(without_first_arrivals(data, options.mute))
        _, setup = defaults.for_cube(cube, Basics())
        reader, mix = setup.reader(line).binned(), options.mix_for(line)
        scan, moveouts = velocity_scan(reader, line, setup, Curve.of(low), mix, fine=3)
        return _spectrum(cube, "vnmo", scan, lambda v, _: moveouts.place(v), values, options.at)
    if "angle" not in data.panels or changed(crsdip, options):
        data = crsdip(data, **options_of(crsdip, vars(options)))
    cube, setup = defaults.for_cube(data, Basics(), angles=True)
    steepest = max(np.abs(limit_of(cube, name)).max() for name in ("amin", "amax"))
    steepest = min(max(BEYOND * steepest, 60.0), 89.0)
    values = Axis(VALUES, 2 * steepest / (VALUES - 1), -steepest, "Emergence angle", "degrees")
    scan, dips = angle_scan(setup.reader(cube.section()), setup, steepest, fine=3)

    def trial_of(angle: Array, place: Cube) -> Array:
        return dips.place(time_dip(angle, v0_of(place)))

    return _spectrum(cube, "angle", scan, trial_of, values, options.at)


def _spectrum(
    cube: Cube,
    name: str,
    scan: Scan,
    trial_of: Callable[[Array, Cube], Array],
    values: Axis,
    at: p.At,
) -> Spectrum:
    grid, nt, last = cube.midpoints, cube.time.n, scan.trials.shape[1] - 1
    steps = spread(grid.n, 3) if at is None else np.rint((np.ravel(at) - grid.o) / grid.d)
    places = steps.clip(-1, grid.n).astype(int)
    if places.min() < 0 or places.max() >= grid.n:
        raise CrsError(f"at= lies off the line; give midpoints from {grid.o:g} to {grid.last:g}")
    data = np.zeros((len(places), values.n, nt), np.float32)
    marks = np.zeros_like(data)
    for k, place in enumerate(places):
        coh, part = scan.semblance(place), cube.part(slice(place, place + 1))
        trials = np.clip(trial_of(values.values[:, None], part), 0, last - 1e-6)
        before, share = trials.astype(np.intp), trials % 1
        data[k] = coh[before, np.arange(nt)] * (1 - share) + coh[before + 1, np.arange(nt)] * share
        low, high = (limit_of(part, f"{name[0]}{end}") for end in ("min", "max"))
        marks[k] = INSIDE * ((values.values[:, None] >= low) & (values.values[:, None] <= high))
        event, it = np.nonzero(reliability(part, 4.0, None)[:, 0] >= 1)
        picked = np.rint((cube[name][event, place, it] - values.o) / values.d).astype(np.intp)
        marks[k, np.clip(picked, 0, values.n - 1), it] = PICKED
    return Spectrum(data, marks, cube.time, values, tuple(grid.values[places].tolist()))
