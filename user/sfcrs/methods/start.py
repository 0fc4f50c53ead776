"""What `crs` and the methods that need its attributes all start with: options and defaults."""

from dataclasses import replace
from typing import Annotated

from numpy.typing import ArrayLike

from sfcrs.common import parameters as p
from sfcrs.common.declare import BOOL, Par, group, options_of
from sfcrs.core.setup import Setup
from sfcrs.methods.options import AngleRange, Basics, Bins, MidpointAperture, VelocityRange
from sfcrs.methods.prepare.datum import DatumFit
from sfcrs.methods.search.angle.angle import AngleSearch, search_angles, with_section
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.defaults.surface import settle_surface
from sfcrs.methods.search.optim import Optimisation
from sfcrs.methods.search.smoothing.smooth import Smoothing, smooth
from sfcrs.methods.search.velocity.constraints import Constraints, with_range
from sfcrs.methods.search.velocity.velocity import VelocitySearch, search_velocities
from sfcrs.methods.stack.redatum.redatum import Redatuming
from sfcrs.model import Cube, Line, Settings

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
        """These options, with the defaults of all others. A `method` is not the optimiser's."""
        own = {name: value for name, value in vars(self).items() if name != "method"}
        return Steps(**options_of(Steps, own))


def set_up(line: Line, constraints: Constraints, options: Steps) -> Setup:
    """Checks the options, and chooses every default of the flow."""
    settings, mix = with_range(options.over(Settings()), line, options), options.mix or 0
    defaults.require_ordered(settings, "amin", "amax")
    pilot = constraints.pilot(line, mix)
    settings, surface = settle_surface(line, settings, options, options, pilot, need_v0=True)
    settings = defaults.with_angles(settings, line.midpoints).updated(
        operator=settings.operator or "crs"
    )
    return Setup.of(settings, line.time, surface)


def first_attributes(line: Line, constraints: Constraints, setup: Setup, options: Steps) -> Cube:
    """The attributes of the strongest events, searched and smoothed, with the CMP stack."""
    scan = search_velocities(line, constraints, setup, options)
    cube = search_angles(with_section(scan, options), setup, options)
    return setup.searched(cube, lambda cube, setup: smooth(cube, setup, options))
