"""The whole flow, from a line to its CRS stack."""

from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from sfcrs import parameters as p
from sfcrs.declare import BOOL, Par, checked, choice, forwards, options_of, parameters
from sfcrs.errors import CrsError, log
from sfcrs.methods.conflict import crsconflict
from sfcrs.methods.defaults import default_mix, require_ordered, settle_line
from sfcrs.methods.dip import crsdip
from sfcrs.methods.dipfilter import crsdipfilter
from sfcrs.methods.optim import crsoptim
from sfcrs.methods.slope import crsslope
from sfcrs.methods.smooth import crssmooth
from sfcrs.methods.stack import crsstack
from sfcrs.methods.vnmo import crsvnmo
from sfcrs.model.cube import Cube
from sfcrs.model.curve import Curve
from sfcrs.model.line import Line
from sfcrs.model.section import Section
from sfcrs.model.settings import Settings

V0 = Annotated[float | None, replace(p.V0_PAR, auto="estimated from the shallowest reflections")]
Start = Annotated[str, Par(choice("search", "slopes"), "where the first attributes come from")]
DipFilter = Annotated[bool, Par(BOOL, "search in a CMP stack filtered to amin= and amax=")]


class Stacked(NamedTuple):
    """The CRS stack, the cube behind it, and the automatic CMP stack that it started from."""

    stack: Section
    cube: Cube
    cmp: Section


@forwards(crsvnmo, crsdip, crsdipfilter, crsconflict, crssmooth, crsoptim, crsstack)
@checked
def crs(
    line: Line,
    *,
    v0: V0 = None,
    start: Start = "search",
    dipfilter: DipFilter = False,
    **options: Any,
) -> Stacked:
    """Searches, smooths, optimises, smooths again and stacks. It takes the options of all steps."""
    require_ordered(Settings(**options_of(Settings, options)), "amin", "amax")
    if start == "slopes":
        cube = _from_slopes(line, v0, dipfilter, options)
        cmp = cube.section()
    else:
        cube = crsvnmo(line, v0=v0, **options_of(crsvnmo, options))
        cmp, v0 = cube.section(), v0 or _estimated_v0(cube.settings)
        if dipfilter:
            cube = crsdipfilter(cube, v0=v0, **options_of(crsdipfilter, options))
        cube = crsdip(cube, v0=v0, **options_of(crsdip, options))
    options.setdefault("renew", dipfilter or "section" in options)
    if options.get("nevents") != 1 or options["renew"]:
        cube = crsconflict(cube, line, **options_of(crsconflict, options))
    cube = crssmooth(cube, **options_of(crssmooth, options))
    cube = crsoptim(cube, line, **options_of(crsoptim, options))
    cube = crssmooth(cube, **options_of(crssmooth, options))
    cube = crsstack(cube, line, **options_of(crsstack, options))
    return Stacked(cube.section(), cube, cmp)


def _estimated_v0(settings: Settings) -> float:
    v0 = float(f"{0.9 * min(Curve.of(settings.vtrend).values):.2g}")
    log.warning("v0=%g is an estimate; the stack hardly depends on it, but the attributes do", v0)
    return v0


def _from_slopes(line: Line, v0: float | None, dipfilter: bool, options: dict[str, Any]) -> Cube:
    searching = {*parameters(crsvnmo), *parameters(crsdip)} - {
        *parameters(crsslope),
        *parameters(crsoptim),
    }
    if unused := sorted(searching & options.keys()) + ["dipfilter"] * dipfilter:
        raise CrsError(f"{unused[0]}= steers the search, and start=slopes has none; leave one out")
    if v0 is None:
        told = Settings(**options_of(Settings, options))
        v0 = _estimated_v0(settle_line(line, told, default_mix(line)))
    return crsslope(line, v0=v0, **options_of(crsslope, options))
