"""The searches in the zero-offset section: the emergence angle, then K_N."""

from dataclasses import dataclass

import numpy as np

from sfcrs import kernels
from sfcrs import parameters as p
from sfcrs.declare import checked
from sfcrs.errors import CrsError
from sfcrs.methods.blocks import Block, run_blocks
from sfcrs.methods.defaults import chose, require_ordered, settle_cube
from sfcrs.methods.nodes import between_nodes, nodes_of
from sfcrs.methods.points import Points
from sfcrs.methods.scanning import Scan, tile_middles
from sfcrs.methods.source import Source
from sfcrs.model.aperture import FEWEST_TRACES, Apertures
from sfcrs.model.arrays import Array, rounded
from sfcrs.model.attributes import Coefficients, attributes, time_dip, velocity_of
from sfcrs.model.cube import Cube
from sfcrs.model.curve import Curve
from sfcrs.model.settings import Settings

PLANE_SHARE = 0.6  # of the midpoint aperture, within which an event counts as plane
STEP = 1 / 5  # between trials, in periods of moveout at the aperture's edge
STEEPEST = 60.0
ALIASED = 0.75  # periods per trace
MOST_CURVED = 3.0  # |K_N| is searched up to this many K_NIP
POLISH = 3  # Gauss-Newton passes over the angle and K_N together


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


def settle_angles(cube: Cube, settings: Settings) -> Settings:
    """Settles the angle range, and doubts a `v0` that cannot be in the data's unit."""
    assert settings.period is not None
    if settings.v0 is None:
        raise CrsError("the near-surface velocity is not known; give v0= here or to sfcrsvnmo")
    if cube.midpoints.n < 3:
        raise CrsError(f"the line has {cube.midpoints.n} midpoints; a dip needs at least 3")
    slowest = min(Curve.of(settings.vtrend).values)
    if not slowest / 30 < settings.v0 < 5 * slowest:
        raise CrsError(
            f"v0={settings.v0:g} is far from the stacking velocities, which start at {slowest:g}; "
            "give it in the data's unit of length per second"
        )
    sine = ALIASED * settings.period / abs(cube.midpoints.d) * settings.v0 / 2
    steepest = rounded(min(STEEPEST, float(np.degrees(np.arcsin(min(sine, 1))))))
    settings = chose(settings, amin=Curve.of(-steepest), amax=Curve.of(steepest))
    require_ordered(settings, "amin", "amax")
    return settings


def angle_scan(source: Source, settings: Settings) -> tuple[Scan, Dips]:
    """The scan with plane operators that covers the angle range, and what its trials mean."""
    assert settings.v0 is not None
    time, grid = source.line.time, source.line.midpoints
    apertures = Apertures.of(settings, time, grid)
    plane = apertures.plane[np.minimum(tile_middles(source), time.n - 1)]
    width = np.maximum(PLANE_SHARE * plane, FEWEST_TRACES * abs(grid.d))
    step = STEP * apertures.period / width
    steepest = np.abs(Curve.of(settings.amin).values + Curve.of(settings.amax).values).max()
    middle = int(time_dip(steepest, settings.v0) / step.min()) + 3
    tiles = slice(None, None, source.span)
    a = Dips(step[tiles, None], middle).a(np.arange(2 * middle + 1))
    columns = np.broadcast_arrays(a, 0.0, width[tiles, None], 1.0)
    return Scan(source, np.stack(columns, axis=-1)), Dips(step, middle)


def search_kn(points: Points, source: Source, settings: Settings) -> None:
    """Finds B along each point's dip, then lets the dip and B settle together."""
    records = points.records
    limit = MOST_CURVED * np.abs(records["c"], dtype=np.float64)
    step = STEP * source.period
    kernels.curvature.search_curvature(points.gather, records, False, -limit, limit, step)
    points.bound(settings)
    kernels.newton.newton(points.gather, records, source.period, POLISH, 0.0)


@checked
def crsdip(
    cube: Cube,
    *,
    v0: p.V0 = None,
    amin: p.Amin = None,
    amax: p.Amax = None,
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
    told = cube.settings.told(v0=v0, amin=amin, amax=amax, period=period, window=window)
    told = told.told(aperture=aperture, maxaperture=maxaperture)
    settings = settle_angles(cube, settle_cube(cube, told))
    assert settings.v0 is not None
    near, section, time = settings.v0, cube.section(), cube.time
    source = Source.of(section, settings)
    apertures = Apertures.of(settings, time, cube.midpoints)
    scan, dips = angle_scan(source, settings)
    low, high = (
        dips.place(time_dip(Curve.of(bound)(apertures.t0), near))
        for bound in (settings.amin, settings.amax)
    )
    nodes = nodes_of(time, apertures.period, stride)
    x, t0, sparse = cube.midpoints.values, time.values[nodes], apertures.at(nodes)

    def work(block: Block) -> dict[str, Array]:
        velocity = velocity_of(cube, block.inner)[:1].astype(np.float64)
        c = 4 * np.sign(velocity) / np.maximum(velocity**2, 1e-30)
        peaks = scan.peaks(block, low, high)
        found = peaks.score[..., nodes] > 0
        a = np.where(
            found, dips.a(peaks.place)[..., nodes], dips.a(np.clip(dips.middle, low, high))[nodes]
        )
        plane = Coefficients(a, 0 * a, c[..., nodes])
        points = Points(source, x[block.inner], t0, found, plane, sparse.plane, np.ones(1))
        search_kn(points, source, settings)
        panels = attributes(points.operator(plane), sparse.t0, near)
        panels |= {name: points.panel(name) for name in ("coh", "fold")}
        panels = between_nodes(panels, nodes, apertures, near)
        operator = Coefficients(time_dip(panels["angle"], near), 0 * c, c)
        return panels | {"knip": attributes(operator, apertures.t0, near)["knip"]}

    panels = run_blocks(work, cube.midpoints.n, "dip search") | {"stack": section.data[None]}
    return Cube(panels, time, cube.midpoints, settings)
