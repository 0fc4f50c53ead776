"""The bins that a survey was shot for, with any values that the user gives in their place."""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array, CrsError, parameters as p
from sfcrs.common.arrays import drawn
from sfcrs.common.declare import checked
from sfcrs.model.axis import Axis
from sfcrs.model.bins import Bins
from sfcrs.model.course import Course, covers_area
from sfcrs.model.geometry import natural_grid
from sfcrs.model.lattice import (
    SAMPLE,
    SHARP,
    Lattice,
    left_of,
    natural_lattice,
    numbered_lattice,
    phase_of,
)

FOLD = 12  # of the bins for midpoints that lie on no lattice
ROUND_SIZES = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
MOST_BINS = 100_000_000


@checked
def find_bins(
    sources: Array,
    receivers: Array,
    numbers: Array | None = None,
    cdp: Array | None = None,
    unit: str = "",
    *,
    origin: p.Origin = None,
    azimuth: p.Azimuth = None,
    dx: p.BinDx = None,
    nx: p.BinNx = None,
    dy: p.BinDy = None,
    ny: p.BinNy = None,
) -> Bins:
    """Bins for (trace, 2) coordinates. `numbers` are each trace's crossline and inline."""
    if origin is not None and len(origin) != 2:
        raise CrsError("origin= takes an easting and a northing, as in origin=450000,6500000")
    middles = (sources + receivers) / 2
    if origin is None or azimuth is None or dx is None or dy is None:
        bins = _of_line(sources, receivers, cdp, azimuth, dx, dy) or _of_area(
            middles, receivers - sources, numbers, azimuth, dx, dy
        )
    else:
        bins = Bins(Axis(1, dx), Axis(1, dy), azimuth=azimuth)
    if origin is not None:
        bins = Bins(Axis(1, bins.x.d), Axis(1, bins.y.d), (origin[0], origin[1]), bins.azimuth)
    rows, columns = bins.numbers(bins.local(middles))
    nx, ny = nx or max(int(columns.max()) + 1, 1), ny or max(int(rows.max()) + 1, 1)
    x, y = replace(bins.x, n=nx, label="X", unit=unit), replace(bins.y, n=ny, label="Y", unit=unit)
    bins = replace(bins, x=x, y=y)
    if not ((rows >= 0) & (rows < ny) & (columns >= 0) & (columns < nx)).any():
        east, north = np.median(middles, axis=0)
        raise CrsError(
            f"the bins {bins} hold no midpoint; those lie around {east:.8g},{north:.8g}, "
            "so correct origin= and azimuth=, or leave them out"
        )
    if nx * ny > min(MOST_BINS, 10_000 + 100 * len(middles)):
        raise CrsError(
            f"the bins {bins} are too many for {len(middles)} traces; "
            "check the coordinates and these values"
        )
    return bins


def _of_line(
    sources: Array,
    receivers: Array,
    cdp: Array | None,
    azimuth: float | None,
    dx: float | None,
    dy: float | None,
) -> Bins | None:
    """The first of the 2-D programs' bins, if the traces are a straight line along the x axis."""
    if covers_area(sources, receivers):
        return None
    course, middles = Course.through(sources, receivers), (sources + receivers) / 2
    own = _azimuth_of(course.direction)
    if azimuth is not None and abs((azimuth - own + 180) % 360 - 180) > 1e-3:
        return None
    x = course.locate(middles)[0]
    x = x if course.plain else x - x.min()
    grid = natural_grid(x, course.half_offsets(sources, receivers), cdp)
    along, aside = replace(course, curve=None).locate(middles)
    width = 2 * float(np.abs(aside).max())
    if width > (2 * grid.d if dy is None else dy):
        return None
    east, north = course.centre + np.median(along - x) * course.direction
    across = Axis(1, dy or grid.d * (1 + width // grid.d))
    return Bins(Axis(1, dx or grid.d, grid.o), across, (float(east), float(north)), own)


def _of_area(
    middles: Array,
    offsets: Array,
    numbers: Array | None,
    azimuth: float | None,
    dx: float | None,
    dy: float | None,
) -> Bins:
    """The first bin of a grid that covers the midpoints."""
    some = middles[rows := drawn(len(middles), SAMPLE)]
    lattice = None if numbers is None else numbered_lattice(middles, numbers)
    if lattice is None:
        lattice = natural_lattice(middles) or Lattice(_outline_axis(some), (0.0, 0.0))
        lattice = _along_offsets(lattice, offsets[rows])
    extent = float(np.hypot(*np.ptp(some, axis=0))) or 1.0
    own = _azimuth_of(lattice.direction)
    if azimuth is None:
        step = min((one for one in lattice.steps if one), default=extent / 10)
        azimuth = _shortest(own, np.degrees(0.03 * step / extent)) % 360
    turns = (azimuth - own) / 90
    steps = lattice.steps[:: -1 if round(turns) % 2 else 1]
    if abs(turns - round(turns)) > 0.03:  # the lattice is askew, and tells only a size
        steps, lattice = (max(steps),) * 2, lattice._replace(node=None)
    steps = tuple(_shortest(one, 0.03 * one * one / extent) for one in steps)
    x, y = dx or steps[0], dy or steps[1]
    if not (x and y):
        area, other = FOLD * _area(some) / len(middles) or extent**2, x or y
        size = other if area < 1.5 * other**2 else _round_size(area / (other or np.sqrt(area)))
        x, y = x or size, y or size
    centre = some.mean(axis=0) if lattice.node is None else lattice.node
    bins = Bins(Axis(1, x), Axis(1, y), (centre[0], centre[1]), azimuth)
    first = []
    for places, step, natural in zip(bins.local(middles).T, (x, y), steps, strict=True):
        strength, phase = phase_of(places[rows] / (natural or step))
        if lattice.node is not None:
            strength, phase = 1.0, 0.0
        unit = natural or step
        low = (np.floor(places.min() / unit - phase + 0.5) + phase - 0.5) * unit
        edge = low if strength > SHARP else places.min() - 1e-3 * step
        # Smaller bins keep the rows at their centres, and larger ones hold whole rows.
        first.append(edge + (max(step, unit) if strength > SHARP else step) / 2)
        first[-1] -= step * max(np.ceil((first[-1] - places.min()) / step - 0.5), 0)
    east, north = np.round(bins.on_map(np.array(first)), 4 - int(np.log10(min(x, y)) // 1)) + 0.0
    return replace(bins, origin=(float(east), float(north)))


def _along_offsets(lattice: Lattice, offsets: Array) -> Lattice:
    """With x along the clearly longer offsets, else nearer to east, and growing east or north."""
    axes = np.array([lattice.direction, left_of(lattice.direction)])
    lengths = np.sqrt(np.mean((offsets @ axes.T) ** 2, axis=0))
    k = int(np.argmax(lengths if lengths.max() > 1.2 * lengths.min() else np.abs(axes[:, 0])))
    direction = axes[k] * np.sign(axes[k, np.abs(axes[k]).argmax()])
    return Lattice(direction, (lattice.steps[k], lattice.steps[1 - k]))


def _outline_axis(points: Array) -> Array:
    """A side of the least rectangle around the points, or east if that is about as good."""
    turns = np.exp(1j * np.radians(np.arange(0, 90, 0.25)))
    places = points @ [1, 1j]
    areas = np.array([np.ptp((z := places / turn).real) * np.ptp(z.imag) for turn in turns])
    best = turns[np.argmin(areas) if areas.min() < 0.98 * areas[0] else 0]
    return np.array([best.real, best.imag])


def _area(points: Array) -> float:
    """The area that the points cover, by the distance from each to its tenth neighbour."""
    from scipy.spatial import KDTree

    places = np.unique(points, axis=0)
    if (k := min(10, len(places) - 1)) < 1:
        return 0.0
    reach = KDTree(places).query(places, [k + 1])[0]
    return float(np.pi * np.median(reach) ** 2 / k * len(places))


def _round_size(size: float) -> float:
    decade = 10 ** np.floor(np.log10(size))
    return float(f"{decade * ROUND_SIZES[np.abs(decade * ROUND_SIZES - size).argmin()]:.3g}")


def _shortest(value: float, slack: float) -> float:
    """The number with the fewest decimals that lies within `slack` of `value`."""
    near = (round(float(value), digits) for digits in range(12))
    return next((one for one in near if abs(one - value) <= slack), float(value))


def _azimuth_of(direction: Array) -> float:
    return float(np.degrees(np.arctan2(direction[0], direction[1])) % 360)
