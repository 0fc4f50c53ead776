"""The whole flow, from a line to its CRS stack."""

from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, Curve, log, parameters as p, storage
from sfcrs.common.declare import (
    BOOL,
    FILE,
    Par,
    changed,
    choice,
    forwards,
    group,
    parameters,
    takes,
)
from sfcrs.common.errors import ASIDE, ParameterError
from sfcrs.engine import Runner, Setup
from sfcrs.engine.checkpoint import Checkpoint
from sfcrs.methods import defaults
from sfcrs.methods.prepare.datum import DatumFit, crsdatum, fit_datum, surface_of
from sfcrs.methods.prepare.prep import delayed
from sfcrs.methods.search.angle import AngleSearch, crsdip, search_angles, with_section
from sfcrs.methods.search.conflict import Conflicts, crsconflict, search_conflicts
from sfcrs.methods.search.constraints import Constraints, with_range
from sfcrs.methods.search.dipfilter import DipFilter, crsdipfilter, filter_cube
from sfcrs.methods.search.optim import Optimisation, crsoptim, optimise
from sfcrs.methods.search.slope import crsslope, from_slopes
from sfcrs.methods.search.smooth import Smoothing, crssmooth, smooth
from sfcrs.methods.search.velocity import VelocitySearch, crsvnmo, search_velocities
from sfcrs.methods.stack.redatum import Redatuming, crsredatum, redatum
from sfcrs.methods.stack.stack import Stacking, crsstack, stack
from sfcrs.model import Cube, Line, Section, Settings, Surface
from sfcrs.model.ground import true_elevations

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
Filtered = Annotated[bool, Par(BOOL, "search in a CMP stack filtered to amin= and amax=")]


class Stacked(NamedTuple):
    """The CRS stack, the cube behind it, and the automatic CMP stack that it started from."""

    stack: Section
    cube: Cube
    cmp: Section


@group
class Flow(
    VelocitySearch,
    AngleSearch,
    DipFilter,
    Conflicts,
    Smoothing,
    Optimisation,
    Stacking,
    Redatuming,
    DatumFit,
):
    """The options of `crs`: its own, and those of every step."""

    v0: V0 = None
    start: Start = "search"
    dipfilter: Filtered = False
    topography: Topography = None
    checkpoint: Folder = None

    def datum_keys(self) -> list[str]:
        """The given parameters that ask for a floating datum."""
        return [name for name in ("datum", "level", "vreplace") if getattr(self, name) is not None]


@forwards(
    crsvnmo, crsdip, crsdipfilter, crsconflict, crssmooth, crsoptim, crsstack, crsdatum, crsredatum
)
@takes(Flow)
def crs(line: Line, options: Flow) -> Stacked:
    """Searches, smooths, optimises, smooths again and stacks. It takes the options of all steps.

    Where elevations matter, it works on a floating datum, and ends on a flat level.
    """
    if options.start == "slopes":
        _require_no_search(options)
    line = options.binned(line)
    options = replace(options, mix=options.mix_for(line))
    constraints = Constraints.of(line, options)
    setup = _set_up(line, constraints, options)
    if options.start == "slopes":
        cube = first = from_slopes(line, setup)
    else:
        cube = first = search_velocities(line, constraints, setup, options)
        if options.dipfilter:
            cube = filter_cube(cube, options.over(Settings(setup.settings.v0)), options)
        cube = search_angles(with_section(cube, options), setup, options)
    if options.renew is None:
        options = replace(options, renew=options.dipfilter or options.section is not None)
    if options.nevents > 1 or options.renew:
        cube = search_conflicts(cube, line, setup, options)
    cube = smooth(cube, setup, options)
    cube = optimise(cube, line, setup, options)
    cube = smooth(cube, setup, options)
    cube = stack(cube, line, setup)
    if setup.surface.elevation is None:
        return Stacked(cube.section(), cube, first.section())
    cube = redatum(cube, setup, options)
    level = float(cube["datum"][0, 0, 0])
    if not options.topography and not options.datum_keys():
        log.warning(
            "elevations are in use, and times count from level=%g; topography=n ignores them",
            level,
            extra=ASIDE,
        )
    return Stacked(cube.section(), cube, _lifted(first, level, cube.surface.v0))


def _set_up(line: Line, constraints: Constraints, options: Flow) -> Setup:
    """Checks the options, and chooses every default of the flow."""
    settings, mix = with_range(options.over(Settings()), line, options), options.mix or 0
    defaults.require_ordered(settings, "amin", "amax")
    if (asked := options.datum_keys()) and options.topography is False:
        raise ParameterError(
            f"{asked[0]}= needs the elevations that topography=n ignores; leave one out"
        )
    runner = _runner(line, options)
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
    return Setup.of(settings, line.time, surface, runner)


def _runner(line: Line, options: Flow) -> Runner:
    """The runner, with the checkpoint of this line and these options if one is wanted."""
    runner = options.runner
    if options.checkpoint is not None and not runner.dry:
        facts = {f"{name}=": getattr(options, name) for name in changed(crs, options)}
        del facts["checkpoint="]
        runner = replace(runner, checkpoint=Checkpoint(options.checkpoint, facts | {"data": line}))
    return runner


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
    if line.elevations is None or not np.ptp(line.elevations[line.order], axis=0).any():
        return False
    relief = np.ptp(true_elevations(line)[line.order].sum(axis=1))
    return bool(relief / Surface.of(line.midpoints, v0).v0.min() > MATTERS * (settings.period or 0))


def _require_no_search(options: Flow) -> None:
    searching = {*changed(crsvnmo, options), *changed(crsdip, options)}
    searching -= {*parameters(crsslope), *parameters(crsoptim)}
    if unused := sorted(searching) + ["dipfilter"] * options.dipfilter:
        raise ParameterError(
            f"{unused[0]}= steers the search, and start=slopes has none; leave one out"
        )


def _lifted(cube: Cube, level: float, velocity: Array) -> Section:
    """The CMP stack with vertical statics to the level, so that it compares with the CRS stack."""
    samples = 2 * (level - cube.surface.height) / (velocity * cube.time.d)
    section = cube.section()
    for rows in storage.chunks(*section.data.shape):
        section.data[rows] = delayed(section.data[rows], samples[rows, 0])
    return replace(section, level=level)
