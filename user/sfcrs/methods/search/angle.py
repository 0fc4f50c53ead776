"""The searches in the zero-offset section: the emergence angle, then K_N."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import parameters as p
from sfcrs.common.arrays import Array, rounded
from sfcrs.common.curve import Curve
from sfcrs.common.declare import FLOAT, Par, checked, stored
from sfcrs.common.errors import CrsError
from sfcrs.engine.blocks import Block, run_blocks
from sfcrs.engine.grid import WIDEST_STEP, SearchGrid
from sfcrs.engine.operators import Operators
from sfcrs.engine.scanning import Peaks, Scan, tile_middles
from sfcrs.engine.traces import TraceReader
from sfcrs.kernels import compiled
from sfcrs.methods.defaults import chose, require_ordered, settle_cube
from sfcrs.methods.told import told
from sfcrs.model import tilt
from sfcrs.model.aperture import FEWEST_TRACES, Apertures
from sfcrs.model.attributes import Coefficients, attributes, time_dip, velocity_of
from sfcrs.model.axis import Axis
from sfcrs.model.bounds import bounds_of, limit_of
from sfcrs.model.cube import Cube
from sfcrs.model.guide import Guide
from sfcrs.model.section import Section
from sfcrs.model.settings import Settings

PLANE_SHARE = 0.6  # of the midpoint aperture, within which an event counts as plane
STEP = 1 / 5  # between trials, in periods of moveout at the aperture's edge
CURVED_STEP = 2 / 5  # the same for K_N, which Gauss-Newton then refines
STEEPEST = 60.0
ALIASED = 0.75  # periods per trace
MOST_CURVED = 3.0  # |K_N| is searched up to this many K_NIP
POLISH = 3  # Gauss-Newton passes over the angle and K_N together

Aguide = Annotated[
    Section | ArrayLike | None,
    Par(
        stored("section", "table", columns=("midpoint", "time", "angle")),
        "angles to stay near: a section, or a table of midpoint, time, angle",
        auto="none",
    ),
]
Acorridor = Annotated[float, Par(FLOAT, "how far from aguide= a pick may lie", "degrees", above=0)]
OwnSection = Annotated[
    Section | None,
    Par(stored("section"), "a zero-offset section to search in", auto="the cube's stack"),
]


@dataclass(frozen=True)
class Dips:
    """Trials that are even in the time dip A, by a `step` that varies with time."""

    step: Array
    middle: int

    def place(self, a: Array) -> Array:
        """The trial number of a dip."""
        return self.middle + a / self.step

    def a(self, place: Array) -> Array:
        """The dip of a trial number."""
        return (place - self.middle) * self.step


def settle_angles(midpoints: Axis, settings: Settings) -> Settings:
    """Settles the angle range, and doubts a `v0` that cannot be in the data's unit."""
    assert settings.period is not None
    if settings.v0 is None:
        raise CrsError("the near-surface velocity is not known; give v0= here or to sfcrsvnmo")
    if midpoints.n < 3:
        raise CrsError(f"the line has {midpoints.n} midpoints; a dip needs at least 3")
    slowest = min(Curve.of(settings.vtrend).values)
    if not slowest / 30 < settings.v0 < 5 * slowest:
        raise CrsError(
            f"v0={settings.v0:g} is far from the stacking velocities, which start at {slowest:g}; "
            "give it in the data's unit of length per second"
        )
    sine = ALIASED * settings.period / abs(midpoints.d) * settings.v0 / 2
    steepest = rounded(min(STEEPEST, float(np.degrees(np.arcsin(min(sine, 1))))))
    settings = chose(settings, amin=Curve.of(-steepest), amax=Curve.of(steepest))
    require_ordered(settings, "amin", "amax")
    return settings


def angle_scan(reader: TraceReader, settings: Settings, fine: int = 1) -> tuple[Scan, Dips]:
    """The scan with plane operators that covers the angle range, and what its trials mean."""
    assert settings.v0 is not None
    time, grid = reader.line.time, reader.line.midpoints
    apertures = Apertures.of(settings, time, grid)
    plane = apertures.plane[np.minimum(tile_middles(reader), time.n - 1)]
    width = np.maximum(PLANE_SHARE * plane, FEWEST_TRACES * abs(grid.d))
    step = STEP / fine * apertures.period / width
    steepest = np.abs(Curve.of(settings.amin).values + Curve.of(settings.amax).values).max()
    middle = int(time_dip(steepest, reader.surface.v0.min()) / step.min()) + 3
    tiles = slice(None, None, reader.span)
    a = Dips(step[tiles, None], middle).a(np.arange(2 * middle + 1))
    columns = np.broadcast_arrays(a, 0.0, width[tiles, None], 1.0)
    return Scan(reader, np.stack(columns, axis=-1)), Dips(step, middle)


@dataclass(frozen=True, eq=False)
class ZeroOffset:
    """The searches in a cube's stack, on a lattice."""

    lattice: SearchGrid
    reader: TraceReader
    scan: Scan
    dips: Dips

    @classmethod
    def of(cls, cube: Cube, stride: int | None) -> "ZeroOffset":
        """For a cube whose settings are all settled."""
        reader = TraceReader.of(cube.section(), cube.settings, cube.surface)
        return cls(SearchGrid.of(cube, stride), reader, *angle_scan(reader, cube.settings))

    def angles(self, part: slice, count: int, *, edge: bool = False) -> tuple[Array, Peaks]:
        """A for the `count` best peaks of each node's angle spectrum, and those peaks."""
        lattice, nodes = self.lattice, self.lattice.nodes
        low, high = map(self.dips.place, bounds_of(lattice.cube, part)[:2])
        wanted = np.zeros((part.stop - part.start, lattice.cube.time.n), bool)
        wanted[:, nodes] = lattice.taken(part)
        peaks = self.scan.peaks(
            Block(part, part), low, np.where(wanted, high, low), count, edge=edge
        )
        place = np.where(peaks.score > 0, peaks.place, np.clip(self.dips.middle, low, high))
        return self.dips.a(place)[..., nodes], Peaks(*(one[..., nodes] for one in peaks))

    def curvatures(self, part: slice, chosen: Array, a: Array, c: Array) -> Operators:
        """Finds B along each dip, and then lets the dip and B settle together."""
        lattice, period, width = self.lattice, self.reader.period, self.lattice.sparse.plane
        points = Operators(
            self.reader, part, lattice.times, chosen, Coefficients(a, 0 * a, c), width, np.ones(1)
        )
        gather, records = points.buffer, points.records
        limit = MOST_CURVED * np.abs(records["c"], dtype=np.float64)
        edges, step = points.take(width), CURVED_STEP * period
        compiled.curvature.search_curvature(gather, records, False, -limit, limit, edges, step)
        points.bound(bounds_of(lattice.cube, part, lattice.nodes))
        compiled.newton.newton(gather, records, period, POLISH)
        return points


@checked
def crsdip(
    cube: Cube,
    *,
    v0: p.V0 = None,
    amin: p.Amin = None,
    amax: p.Amax = None,
    aguide: Aguide = None,
    acorridor: Acorridor = 10.0,
    edge: p.Edge = False,
    section: OwnSection = None,
    aperture: p.Aperture = None,
    maxaperture: p.MaxAperture = None,
    stride: p.Stride = None,
    period: p.Period = None,
    window: p.Window = None,
) -> Cube:
    """The three attributes from the CMP stack: panels `stack,coh,angle,knip,kn,fold`.

    The angle comes from a plane operator in a small aperture, K_N from the whole aperture, and
    K_NIP from the angle and the stacking velocity. `coh` and `fold` are those of the section.
    """
    sizes = {"aperture": aperture, "maxaperture": maxaperture, "period": period, "window": window}
    cube = told(cube, v0, amin=amin, amax=amax, **sizes)
    stack = cube.section() if section is None else _on_axes(section, cube)
    renewed = ("amin", "amax") if amin is not None or amax is not None else ()
    first = {name: panel[:1] for name, panel in cube.panels.items() if name not in renewed}
    cube = replace(cube, panels=first | {"stack": stack.data[None]})
    cube = replace(cube, settings=settle_angles(cube.midpoints, settle_cube(cube, cube.settings)))
    if aguide is not None:
        cube = _guided(cube, Guide.of(aguide, "aguide", cube.time, cube.midpoints), acorridor)
    search = ZeroOffset.of(cube, stride)
    lattice, t0 = search.lattice, search.lattice.apertures.t0

    def known_c(part: slice) -> Array:
        velocity = velocity_of(cube, part).astype(np.float64)
        return 4 * np.sign(velocity) / np.maximum(velocity**2, 1e-30)

    def measure(block: Block) -> dict[str, Array]:
        part = block.inner
        a, peaks = search.angles(part, 1, edge=edge)
        points = search.curvatures(part, peaks.score > 0, a, known_c(part)[..., lattice.nodes])
        return {"nodes": points.measured(lattice, lattice.taken(part)[None])}

    def fill(block: Block) -> dict[str, Array]:
        part, panels = block.inner, lattice.filled(block, measured)[1]
        panels["angle"] = np.clip(
            panels["angle"], *(limit_of(cube, n, part) for n in ("amin", "amax"))
        )
        a, c = time_dip(panels["angle"], cube.v0_at(part)), known_c(part)
        c = c if "knip" in cube.panels else tilt.c_after_statics(cube.surface, part, a, c, t0)
        return panels | {"knip": attributes(Coefficients(a, c, c), t0, cube.v0_at(part))["knip"]}

    measured = run_blocks(measure, cube.midpoints.n, "dip search")["nodes"]
    panels = run_blocks(fill, cube.midpoints.n, "interpolating", WIDEST_STEP)
    return cube.with_events(panels | {"stack": cube["stack"]})


def _on_axes(section: Section, cube: Cube) -> Section:
    if not isinstance(section, Section):
        raise CrsError("section= is no section; give a zero-offset section")
    for name, own, theirs in (
        ("time", cube.time, section.time),
        ("midpoint", cube.midpoints, section.midpoints),
    ):
        if not own.matches(theirs):
            raise CrsError(
                f"section= has the {name} axis n={theirs.n} d={theirs.d:g} o={theirs.o:.8g}, and "
                f"the cube n={own.n} d={own.d:g} o={own.o:.8g}; put both on the same axes"
            )
    return section


def _guided(cube: Cube, guide: Guide, corridor: float) -> Cube:
    """The cube with the corridor around the guide in its panels `amin` and `amax`."""
    if (steepest := np.abs(guide.values).max()) >= 90:
        raise CrsError(f"aguide= reaches {steepest:g}; give angles in degrees from the vertical")
    centre = guide.at(cube.midpoints.values)
    low = np.maximum(centre - corridor, limit_of(cube, "amin"))
    high = np.minimum(centre + corridor, limit_of(cube, "amax"))
    if (empty := np.argwhere(low >= high)).size:
        x, t = cube.midpoints.values[empty[0, 0]], cube.time.values[empty[0, 1]]
        raise CrsError(
            f"aguide= lies outside amin= and amax= at midpoint {x:.8g} and {t:g} s, "
            "which leaves an empty range; widen those"
        )
    return replace(cube, panels=cube.panels | {"amin": low[None], "amax": high[None]})
