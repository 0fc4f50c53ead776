"""Groups of parameters that several methods share. A method's own options inherit from them."""

from sfcrs.common import parameters as p
from sfcrs.common.declare import group, options_of
from sfcrs.model import Line, Settings


@group
class Basics:
    """What every method takes."""

    v0: p.V0 = None
    period: p.Period = None

    def over(self, settings: Settings) -> Settings:
        """`settings`, overridden by those that are given here. `v0` is left to the surface."""
        return settings.updated(**options_of(Settings, vars(self)) | {"v0": None})


@group
class Semblance(Basics):
    """What a method takes that measures semblance."""

    window: p.Window = None


@group
class MidpointAperture:
    """How far along the line an operator reaches."""

    aperture: p.Aperture = None
    maxaperture: p.MaxAperture = None


@group
class Muting:
    """Whether the first arrivals are kept out."""

    mute: p.Mute = None


@group
class OffsetAperture(Muting):
    """How far in offset an operator reaches."""

    maxoffset: p.MaxOffset = None
    taper: p.Taper = None


@group
class Aperture(MidpointAperture, OffsetAperture, Semblance):
    """The whole prestack aperture, and the operator within it."""

    operator: p.Operator = None


@group
class VelocityRange:
    """The stacking velocities that a search may find."""

    vmin: p.Vmin = None
    vmax: p.Vmax = None
    vtrend: p.Vtrend = None


@group
class AngleRange:
    """The emergence angles that a search may find."""

    amin: p.Amin = None
    amax: p.Amax = None


@group
class Bins:
    """The midpoints at which results are wanted."""

    x0: p.X0 = None
    dx: p.Dx = None
    nx: p.Nx = None

    def binned(self, line: Line) -> Line:
        """The line with these midpoints."""
        return line.regridded(self.x0, self.dx, self.nx)
