"""What one step was given or has found out, which travels on in the cube."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from sfcrs.common import parameters as p
from sfcrs.common.declare import BOOL, FLOAT, Par, choice, parameters


@dataclass(frozen=True)
class Settings:
    """Each field is the parameter of that name, or None while nobody has set it."""

    v0: Annotated[float | None, replace(p.V0_PAR, kind=FLOAT, above=0)] = None
    period: p.Period = None
    window: p.Window = None
    vmin: p.Vmin = None
    vmax: p.Vmax = None
    vtrend: p.Vtrend = None
    amin: p.Amin = None
    amax: p.Amax = None
    aperture: p.Aperture = None
    maxaperture: p.MaxAperture = None
    maxoffset: p.MaxOffset = None
    taper: p.Taper = None
    operator: p.Operator = None
    top: Annotated[float | None, Par(FLOAT, "elevation of the highest ground", "length")] = None
    adapt: p.Adapt = None
    fade: p.Fade = None
    redatumed: Annotated[
        str | None, Par(choice("no", "yes", "spread"), "whether the cube was redatumed, and how")
    ] = None
    vfloating: Annotated[
        float | None, Par(FLOAT, "v0 before the redatuming", "length/s", above=0)
    ] = None
    vlayer: Annotated[
        float | None, Par(FLOAT, "vreplace of the redatuming", "length/s", above=0)
    ] = None
    nearest: Annotated[float | None, Par(FLOAT, "the line's least offset", "length")] = None
    farthest: Annotated[float | None, Par(FLOAT, "its greatest offset", "length")] = None
    shifted: Annotated[bool | None, Par(BOOL, "the line was given residual statics first")] = None
    ground: Annotated[
        float | None, Par(FLOAT, "elevation of a flat line that has no datum", "length")
    ] = None
    mute: p.Mute = None

    def __post_init__(self) -> None:
        for name, par in parameters(Settings).items():
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, par.value(name, given))

    def updated(self, **values: Any) -> "Settings":
        """These settings, overridden by the values that are not None."""
        return replace(self, **{name: v for name, v in values.items() if v is not None})
