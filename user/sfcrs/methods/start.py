"""What `crs` and the methods that need its attributes all start with: options and defaults."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Curve, log, parameters as p
from sfcrs.common.declare import BOOL, Par, group, options_of
from sfcrs.common.errors import ASIDE, ParameterError
from sfcrs.engine import Setup
from sfcrs.methods import defaults
from sfcrs.methods.options import AngleRange, Basics, Bins, MidpointAperture, VelocityRange
from sfcrs.methods.prepare.datum import DatumFit, fit_datum, surface_of
from sfcrs.methods.search.angle import AngleSearch, search_angles, with_section
from sfcrs.methods.search.constraints import Constraints, with_range
from sfcrs.methods.search.optim import Optimisation
from sfcrs.methods.search.smooth import Smoothing, smooth
from sfcrs.methods.search.velocity import VelocitySearch, search_velocities
from sfcrs.methods.stack.redatum import Redatuming
from sfcrs.model import Cube, Line, Settings, Surface
from sfcrs.model.ground import true_elevations

MATTERS = 1 / 8  # periods of delay between the highest and the lowest trace

V0 = Annotated[
    ArrayLike | None, replace(p.V0_PAR, auto="estimated from the shallowest reflections")
]
Topography = Annotated[
    bool | None, Par(BOOL, "use the elevations, and redatum to level=", auto="if they matter")
]


@group
class Steps(VelocitySearch, AngleSearch, Smoothing, Optimisation, Redatuming, DatumFit):
    """The options of the steps that find one event's attributes."""

    v0: V0 = None
    topography: Topography = None

    def datum_keys(self) -> list[str]:
        """The given parameters that ask for a floating datum."""
        return [name for name in ("datum", "level", "vreplace") if getattr(self, name) is not None]


@group
class Searching(VelocityRange, AngleRange, Bins, MidpointAperture, Basics):
    """Those of them that a method offers, if it only needs attributes on its way."""

    v0: V0 = None
    maxoffset: p.MaxOffset = None
    topography: Annotated[bool | None, Par(BOOL, "use the elevations", auto="if they matter")] = (
        None
    )

    def as_steps(self) -> Steps:
        """These options, with the defaults of all others."""
        return Steps(**options_of(Steps, vars(self)), runner=self.runner)


def set_up(line: Line, constraints: Constraints, options: Steps) -> Setup:
    """Checks the options, and chooses every default of the flow."""
    settings, mix = with_range(options.over(Settings()), line, options), options.mix or 0
    defaults.require_ordered(settings, "amin", "amax")
    if (asked := options.datum_keys()) and options.topography is False:
        raise ParameterError(
            f"{asked[0]}= needs the elevations that topography=n ignores; leave one out"
        )
    settings, v0, datum = defaults.with_period(settings, line), options.v0, options.datum
    on_flat_ground = settings
    uneven = line.elevations is not None and line.elevations.any()
    scan_again = bool(v0 is not None or options.topography or asked or uneven)
    if v0 is None:
        on_flat_ground = constraints.with_velocities(
            settings, line, surface_of(line, None, None), mix, warn=not scan_again
        )
        v0 = _estimated_v0(Curve.of(on_flat_ground.vtrend))
    if options.topography or asked or (options.topography is None and _hilly(line, v0, settings)):
        datum = datum or fit_datum(line, options)
    surface = surface_of(line, v0, datum)
    settings = (settings if scan_again else on_flat_ground).updated(v0=surface.typical_v0)
    if scan_again:  # else the pilot scan has been made for v0
        settings = constraints.with_velocities(settings, line, surface, mix)
    settings = defaults.with_angles(settings, line.midpoints).updated(
        operator=settings.operator or "crs"
    )
    return Setup.of(settings, line.time, surface, options.runner)


def first_attributes(line: Line, constraints: Constraints, setup: Setup, options: Steps) -> Cube:
    """The attributes of the strongest events, searched and smoothed, with the CMP stack."""
    scan = search_velocities(line, constraints, setup, options)
    cube = search_angles(with_section(scan, options), setup, options)
    return setup.searched(cube, lambda cube, setup: smooth(cube, setup, options))


def _estimated_v0(trend: Curve) -> float:
    v0 = float(f"{0.9 * min(trend.values):.2g}")
    log.warning(
        "v0=%g is an estimate; the stack hardly depends on it, but the attributes do",
        v0,
        extra=ASIDE,
    )
    return v0


def _hilly(line: Line, v0: ArrayLike, settings: Settings) -> bool:
    """Whether the elevations delay some traces by enough to matter."""
    if line.elevations is None or not any(np.ptp(end[line.order]) for end in line.elevations.T):
        return False
    relief = np.ptp(true_elevations(line)[line.order].sum(axis=1))
    return bool(relief / Surface.of(line.midpoints, v0).v0.min() > MATTERS * (settings.period or 0))
