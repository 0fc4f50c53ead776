"""The whole flow, from a line to its CRS stack."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import parameters as p
from sfcrs.common import storage
from sfcrs.common.arrays import Array
from sfcrs.common.curve import Curve
from sfcrs.common.declare import BOOL, FILE, Par, checked, choice, forwards, options_of, parameters
from sfcrs.common.errors import CrsError, log
from sfcrs.engine.blocks import CHECKPOINT, DRY
from sfcrs.engine.checkpoint import Checkpoint
from sfcrs.methods.defaults import default_mix, require_ordered, settle_line, settle_period
from sfcrs.methods.prepare.datum import crsdatum
from sfcrs.methods.prepare.prep import delayed
from sfcrs.methods.search.angle import crsdip
from sfcrs.methods.search.conflict import crsconflict
from sfcrs.methods.search.dipfilter import crsdipfilter
from sfcrs.methods.search.optim import crsoptim
from sfcrs.methods.search.slope import crsslope
from sfcrs.methods.search.smooth import crssmooth
from sfcrs.methods.search.velocity import crsvnmo
from sfcrs.methods.stack.redatum import crsredatum
from sfcrs.methods.stack.stack import crsstack
from sfcrs.model.cube import Cube
from sfcrs.model.ground import true_elevations
from sfcrs.model.line import Line
from sfcrs.model.section import Section
from sfcrs.model.settings import Settings
from sfcrs.model.surface import Surface

MATTERS = 1 / 8  # periods of delay between the highest and the lowest trace

V0 = Annotated[
    ArrayLike | None, replace(p.V0_PAR, auto="estimated from the shallowest reflections")
]
Start = Annotated[str, Par(choice("search", "slopes"), "where the first attributes come from")]
Topography = Annotated[
    bool | None, Par(BOOL, "use the elevations, and redatum to level=", auto="if they matter")
]
Folder = Annotated[
    str | None,
    Par(FILE, "folder for finished blocks, from which a killed run goes on", auto="none"),
]
DipFilter = Annotated[bool, Par(BOOL, "search in a CMP stack filtered to amin= and amax=")]


class Stacked(NamedTuple):
    """The CRS stack, the cube behind it, and the automatic CMP stack that it started from."""

    stack: Section
    cube: Cube
    cmp: Section


@forwards(
    crsvnmo, crsdip, crsdipfilter, crsconflict, crssmooth, crsoptim, crsstack, crsdatum, crsredatum
)
@checked
def crs(
    line: Line,
    *,
    v0: V0 = None,
    start: Start = "search",
    dipfilter: DipFilter = False,
    topography: Topography = None,
    checkpoint: Folder = None,
    **options: Any,
) -> Stacked:
    """Searches, smooths, optimises, smooths again and stacks. It takes the options of all steps.

    Where elevations matter, it works on a floating datum, and ends on a flat level.
    """
    with ExitStack() as stack:
        if checkpoint is not None and not DRY.get():
            facts = {"v0": v0, "start": start, "dipfilter": dipfilter, "topography": topography}
            facts = {f"{name}=": value for name, value in (facts | options).items()}
            saved = Checkpoint(checkpoint, facts | {"data": line})
            stack.callback(CHECKPOINT.reset, CHECKPOINT.set(saved))
        return _run(line, v0, start, dipfilter, topography, options)


def _run(
    line: Line,
    v0: V0,
    start: str,
    dipfilter: bool,
    topography: bool | None,
    options: dict[str, Any],
) -> Stacked:
    told = Settings(**options_of(Settings, options))
    require_ordered(told, "amin", "amax")
    line = line.regridded(*(options.pop(name, None) for name in ("x0", "dx", "nx")))
    asked = [name for name in ("datum", "level", "vreplace") if name in options]
    if asked and topography is False:
        raise CrsError(f"{asked[0]}= needs the elevations that topography=n ignores; leave one out")
    if v0 is None:
        v0 = _estimated_v0(line, told)
    if topography or asked or (topography is None and _elevations_matter(line, v0, told)):
        options["datum"] = options.get("datum") or crsdatum(line, **options_of(crsdatum, options))
    if start == "slopes":
        _require_no_search(dipfilter, options)
        cube = first = crsslope(line, v0=v0, **options_of(crsslope, options))
    else:
        cube = first = crsvnmo(line, v0=v0, **options_of(crsvnmo, options))
        if dipfilter:
            cube = crsdipfilter(cube, **options_of(crsdipfilter, options))
        cube = crsdip(cube, **options_of(crsdip, options))
    options.setdefault("renew", dipfilter or "section" in options)
    if options.get("nevents") != 1 or options["renew"]:
        cube = crsconflict(cube, line, **options_of(crsconflict, options))
    cube = crssmooth(cube, **options_of(crssmooth, options))
    cube = crsoptim(cube, line, **options_of(crsoptim, options))
    cube = crssmooth(cube, **options_of(crssmooth, options))
    cube = crsstack(cube, line, **options_of(crsstack, options))
    if "datum" not in options:
        return Stacked(cube.section(), cube, first.section())
    cube = crsredatum(cube, **options_of(crsredatum, options))
    level = float(cube["datum"][0, 0, 0])
    if not topography and not asked:
        log.warning("elevations are in use, and times count from level=%g; see topography=", level)
    return Stacked(cube.section(), cube, _lifted(first, level, cube.surface.v0))


def _estimated_v0(line: Line, told: Settings) -> float:
    trend = settle_line(line, told, default_mix(line)).vtrend
    v0 = float(f"{0.9 * min(Curve.of(trend).values):.2g}")
    log.warning("v0=%g is an estimate; the stack hardly depends on it, but the attributes do", v0)
    return v0


def _elevations_matter(line: Line, v0: ArrayLike, told: Settings) -> bool:
    if line.elevations is None or not np.ptp(line.elevations[line.order], axis=0).any():
        return False
    relief = np.ptp(true_elevations(line)[line.order].sum(axis=1))
    period = settle_period(line, told).period or 0
    return bool(relief / Surface.of(line.midpoints, v0).v0.min() > MATTERS * period)


def _require_no_search(dipfilter: bool, options: dict[str, Any]) -> None:
    searching = {*parameters(crsvnmo), *parameters(crsdip)}
    searching -= {*parameters(crsslope), *parameters(crsoptim)}
    if unused := sorted(searching & options.keys()) + ["dipfilter"] * dipfilter:
        raise CrsError(f"{unused[0]}= steers the search, and start=slopes has none; leave one out")


def _lifted(cube: Cube, level: float, velocity: Array) -> Section:
    """The CMP stack with vertical statics to the level, so that it compares with the CRS stack."""
    samples = 2 * (level - cube.surface.height) / (velocity * cube.time.d)
    section = cube.section()
    for rows in storage.chunks(*section.data.shape):
        section.data[rows] = delayed(section.data[rows], samples[rows, 0])
    return replace(section, level=level)
