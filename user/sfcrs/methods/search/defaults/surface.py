"""Chooses where a line is searched: on flat ground, or on a floating datum if its hills matter."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Curve, log, parameters as p
from sfcrs.common.arrays import rounded
from sfcrs.common.declare import BOOL, Par, group
from sfcrs.common.errors import ASIDE, ParameterError
from sfcrs.methods.prepare.datum import DatumFit, DatumGiven, fit_datum, surface_of
from sfcrs.methods.search.defaults import defaults
from sfcrs.model import Line, Settings, Surface
from sfcrs.model.ground import at_sea, true_elevations

MATTERS = 1 / 8  # periods of delay between the highest and the lowest trace

Pilot = Callable[[Settings, Surface, bool], Settings]  # fills in velocities, and may warn


@group
class Ground:
    """How a search treats the elevations."""

    v0: p.V0 = None
    datum: DatumGiven = None
    topography: Annotated[bool | None, Par(BOOL, "use the elevations", auto="if they matter")] = (
        None
    )

    def datum_keys(self) -> list[str]:
        """The given parameters that ask for a floating datum."""
        return ["datum"] * (self.datum is not None)


def settle_surface(
    line: Line, settings: Settings, options: Ground, fit: DatumFit, pilot: Pilot, *, need_v0: bool
) -> tuple[Settings, Surface]:
    """The surface, and the settings with its `v0` and with the velocities of a `pilot` scan on it.

    A `v0` that is not given is estimated if there is a `need_v0`, or if the hills matter.
    """
    if (asked := options.datum_keys()) and options.topography is False:
        raise ParameterError(
            f"{asked[0]}= needs the elevations that topography=n ignores; leave one out"
        )
    settings, flat = defaults.with_period(settings, line), None
    v0 = given = line.frame.vreplaced if options.v0 is None else options.v0
    insisted, unsure = (
        bool(options.topography or asked),
        options.topography is None and _uneven(line),
    )
    if v0 is None and (need_v0 or insisted or unsure):
        flat = pilot(settings, surface_of(line, None, None), not (insisted or unsure))
        v0 = float(f"{0.9 * min(Curve.of(flat.vtrend).values):.2g}")
    on_datum = insisted or (unsure and v0 is not None and is_hilly(line, v0, settings))
    v0 = v0 if on_datum or need_v0 else given
    if given is None and v0 is not None:
        depend = "times under the hills, angles" if on_datum else "angles"
        log.warning("v0=%g is an estimate; %s and curvatures depend on it", v0, depend, extra=ASIDE)
    surface = surface_of(line, v0, (options.datum or fit_datum(line, fit)) if on_datum else None)
    if flat is None or insisted or unsure:
        flat = pilot(settings.updated(v0=surface.typical_v0), surface, True)
    if unsure and not on_datum and not at_sea(heights := true_elevations(line)[line.order]):
        flat = flat.updated(ground=rounded(float(heights.mean())))  # flat, for all that matters
    return flat.updated(v0=surface.typical_v0), surface


def _uneven(line: Line) -> bool:
    return line.elevations is not None and any(np.ptp(end[line.order]) for end in line.elevations.T)


def is_hilly(line: Line, v0: ArrayLike, settings: Settings) -> bool:
    """Whether the elevations delay some traces by enough to matter."""
    if not _uneven(line):
        return False
    relief = np.ptp(true_elevations(line)[line.order].sum(axis=1))
    return bool(relief / Surface.of(line.midpoints, v0).v0.min() > MATTERS * (settings.period or 0))
