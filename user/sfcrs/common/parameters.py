"""Parameters that several programs share. One name has one meaning everywhere."""

from collections.abc import Sequence
from typing import Annotated

from numpy.typing import ArrayLike

from sfcrs.common.curve import Curve
from sfcrs.common.declare import BOOL, CURVE, FILE, FLOAT, INT, Par, choice, several, stored

CurveLike = float | str | dict[float, float] | Curve

V0_PAR = Par(
    stored("number", "table", columns=("midpoint", "v0")),
    "near-surface velocity: a number, a table of midpoint and v0, or an RSF file along the line",
    "length/s",
    "as passed on in the cube",
)
V0 = Annotated[ArrayLike | None, V0_PAR]
LEVEL_PAR = Par(FLOAT, "elevation of the flat level", "length", "just above the highest ground")
Level = Annotated[float | None, LEVEL_PAR]
Period = Annotated[float | None, Par(FLOAT, "dominant period", "s", "from the spectrum", above=0)]
Window = Annotated[
    float | None, Par(FLOAT, "length of the semblance window", "s", "one period", above=0)
]
Vmin = Annotated[
    CurveLike | None,
    Par(CURVE, "lowest stacking velocity", "length/s", "from a pilot scan", above=0),
]
Vmax = Annotated[
    CurveLike | None,
    Par(CURVE, "highest stacking velocity", "length/s", "from a pilot scan", above=0),
]
Vtrend = Annotated[
    CurveLike | None,
    Par(
        CURVE,
        "typical stacking velocity, which sizes the apertures and serves where nothing is found",
        "length/s",
        "from a pilot scan",
        above=0,
    ),
]
_STEEPEST = "60 degrees, or less if that is aliased"
AMIN_PAR = Par(
    CURVE, "lowest emergence angle", "degrees", f"minus {_STEEPEST}", above=-90, below=90
)
AMAX_PAR = Par(CURVE, "highest emergence angle", "degrees", _STEEPEST, above=-90, below=90)
Amin = Annotated[CurveLike | None, AMIN_PAR]
Amax = Annotated[CurveLike | None, AMAX_PAR]
At = Annotated[
    Sequence[float] | float | None,
    Par(several(FLOAT), "midpoints to show", "length", "a few along the line"),
]
Aperture = Annotated[
    CurveLike | None,
    Par(
        CURVE,
        "half-width of the midpoint aperture, taper included",
        "length",
        "each event's projected Fresnel zone",
        above=0,
    ),
]
MaxAperture = Annotated[
    CurveLike | None,
    Par(
        CURVE,
        "cap on the half-width that follows from the Fresnel zone",
        "length",
        "that of a plane reflector",
        above=0,
    ),
]
MaxOffset = Annotated[
    CurveLike | None,
    Par(
        CURVE,
        "full offset at which the aperture ends, taper included",
        "length",
        "full weight out to about the depth",
        above=0,
    ),
]
Taper = Annotated[
    float | None,
    Par(FLOAT, "tapered share of each aperture", auto="0.4", at_least=0, at_most=1),
]
Stride = Annotated[
    int | None,
    Par(
        INT,
        "distance in time between the samples that are searched; 1 searches every midpoint too",
        "samples",
        "a quarter of a period",
        at_least=1,
    ),
]
MINSNR_PAR = Par(
    FLOAT,
    "a sample is reliable where its stack has this many times the energy that noise gives",
    auto="10",
    at_least=0,
)
MinSnr = Annotated[float | None, MINSNR_PAR]
MINCOH_PAR = Par(
    FLOAT,
    "a sample is reliable only where its semblance reaches this",
    auto="0, or 0.2 in a cube with no fold panel",
    at_least=0,
    at_most=1,
)
MinCoh = Annotated[float | None, MINCOH_PAR]
Operator = Annotated[
    str | None,
    Par(
        choice("crs", "ncrs"),
        "the hyperbolic operator, or the non-hyperbolic",
        auto="the cube's, or crs",
    ),
]
_UNLESS_FIXED = "the cube's, or y unless aperture= is given"
BREAKS_PAR = Par(
    stored("table", columns=("trace", "midpoint", "offset", "time", "quality")),
    "first breaks, as sfcrsbreaks table= writes them",
    auto="picked from the data",
)
Breaks = Annotated[ArrayLike | None, BREAKS_PAR]
Mute = Annotated[bool | None, Par(BOOL, "mute the first arrivals", auto="if the traces show any")]
Adapt = Annotated[
    bool | None,
    Par(
        BOOL,
        "narrow the aperture where the data hold detail, and undo the stretch",
        auto=_UNLESS_FIXED,
    ),
]
Fade = Annotated[
    bool | None, Par(BOOL, "fade the stack where it is only noise", auto=_UNLESS_FIXED)
]
Edge = Annotated[bool, Par(BOOL, "let a value at the edge of its range count as an event")]
EVENT_PAR = Par(INT, "which event, counted from 0, the most coherent", at_least=0)
Checkpoint = Annotated[
    str | None,
    Par(FILE, "folder for finished blocks, from which a killed run goes on", auto="none"),
]
Seed = Annotated[int, Par(INT, "seed of the random numbers", at_least=0, at_most=2**31 - 1)]
Origin = Annotated[
    Sequence[float] | None,
    Par(
        several(FLOAT), "easting and northing of the first bin's centre", "length", "from the data"
    ),
]
Azimuth = Annotated[
    float | None,
    Par(
        FLOAT,
        "direction of the bins' x axis, clockwise from north; y points to its left",
        "degrees",
        "from the data",
        at_least=-360,
        at_most=360,
    ),
]
BinDx = Annotated[
    float | None, Par(FLOAT, "size of a bin along x", "length", "from the data", above=0)
]
BinDy = Annotated[
    float | None, Par(FLOAT, "size of a bin along y", "length", "from the data", above=0)
]
BinNx = Annotated[
    int | None, Par(INT, "number of bins along x", auto="all that hold data", at_least=1)
]
BinNy = Annotated[
    int | None, Par(INT, "number of bins along y", auto="all that hold data", at_least=1)
]
X0 = Annotated[float | None, Par(FLOAT, "first output midpoint", "length", "from the data")]
Dx = Annotated[float | None, Par(FLOAT, "step between output midpoints", "length", "from the data")]
Nx = Annotated[
    int | None, Par(INT, "number of output midpoints", auto="the whole line", at_least=1)
]
