"""The bins that a survey was shot for, with any values that the user gives in their place."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sfcrs.common import Array, CrsError, parameters as p
from sfcrs.common.arrays import drawn
from sfcrs.common.declare import checked
from sfcrs.model.axis import Axis
from sfcrs.model.bins import Bins
from sfcrs.model.course import AreaError, Course, covers_area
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
        bins, middles = _found(sources, receivers, numbers, cdp, azimuth, (dx, dy))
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


def _found(
    sources: Array,
    receivers: Array,
    numbers: Array | None,
    cdp: Array | None,
    azimuth: float | None,
    steps: tuple[float | None, float | None],
) -> tuple[Bins, Array]:
    """The first bin, and the points that the grid has to cover.

    The first bin of a straight line along the x axis is that of the 2-D programs.
    """
    middles, (dx, dy) = (sources + receivers) / 2, steps
    if covers_area(sources, receivers):
        lattice = None if numbers is None else numbered_lattice(middles, numbers)
        if lattice is None:
            rows = drawn(len(middles), SAMPLE)
            lattice = natural_lattice(middles) or Lattice(_outline_axis(middles[rows]), (0.0, 0.0))
            lattice = _along_offsets(lattice, receivers[rows] - sources[rows])
        elif lattice.centres is not None and (azimuth, dx, dy) == (None, None, None):
            return _first_bin(middles, lattice, None, steps, lattice.centres), lattice.centres
        return _first_bin(middles, lattice, azimuth, steps), middles
    course = _straightest(sources, receivers)
    x, own = course.locate(middles)[0], _azimuth_of(course.direction)
    x = x if course.plain else x - x.min()
    grid = natural_grid(x, course.half_offsets(sources, receivers), cdp)
    along, aside = replace(course, curve=None).locate(middles)
    width = 2 * float(np.abs(aside).max())
    askew = azimuth is not None and abs((azimuth - own + 180) % 360 - 180) > 1e-3
    if askew or width > (dy or 4 * grid.d):
        return _first_bin(
            middles, Lattice(course.direction, (grid.d, 0.0)), azimuth, steps
        ), middles
    east, north = course.centre + np.median(along - x) * course.direction
    across = Axis(1, dy or grid.d * float(1 + width // grid.d))
    return Bins(Axis(1, dx or grid.d, grid.o), across, (float(east), float(north)), own), middles


def _straightest(sources: Array, receivers: Array) -> Course:
    """The course of a line, or of its midpoints alone if its offsets point elsewhere."""
    middles, course = (sources + receivers) / 2, Course.through(sources, receivers)
    with suppress(AreaError):
        courses = course, Course.through(middles, middles)
        first, second = (np.ptp(replace(one, curve=None).locate(middles)[1]) for one in courses)
        if second < first / 2 and first > 1e-3 * np.ptp(middles, axis=0).max():
            return courses[1]
    return course


def _first_bin(
    middles: Array,
    lattice: Lattice,
    azimuth: float | None,
    given: tuple[float | None, ...],
    centres: Array | None = None,
) -> Bins:
    """The first bin of a grid on the lattice that covers the midpoints, or these `centres`."""
    some = middles[rows := drawn(len(middles), SAMPLE)]
    own, steps = _rounded(lattice, some)
    azimuth = own if azimuth is None else azimuth
    turns, node = (azimuth - own) / 90, lattice.node
    steps = steps[:: -1 if round(turns) % 2 else 1]
    if abs(turns - round(turns)) > 0.03:  # the lattice is askew, and tells only a size
        steps, node = [max(steps)] * 2, None
    x, y = given[0] or steps[0], given[1] or steps[1]
    if not (x and y):
        area, other = FOLD * _area(some) / len(middles) or 1.0, x or y
        size = _round_size(area / (other or np.sqrt(area)))
        size = float(np.clip(size, other, 4 * other)) if other else size
        x, y = x or size, y or size
    centre = some.mean(axis=0) if node is None else node
    bins, first = Bins(Axis(1, x), Axis(1, y), (centre[0], centre[1]), azimuth), []
    covered = bins.local(middles if centres is None else centres)
    for places, size, step in zip(covered.T, (x, y), steps, strict=True):
        step, least = step or size, places.min()
        strength, phase = phase_of(places[rows] / step) if node is None else (1.0, 0.0)
        if strength < SHARP:
            first.append(least + 0.499 * size)
            continue
        # Larger bins hold whole rows of the lattice, and smaller ones have a row at their centre.
        middle = (np.floor(least / step - phase + 0.5) + phase) * step + max(size - step, 0) / 2
        first.append(middle - size * max(np.ceil((middle - least) / size - 0.5), 0))
    east, north = np.round(bins.on_map(np.array(first)), 4 - int(np.log10(min(x, y)) // 1)) + 0.0
    return replace(bins, origin=(float(east), float(north)))


def _rounded(lattice: Lattice, points: Array) -> tuple[float, list[float]]:
    """The azimuth and the steps, as round as the scatter of the points about the lattice allows."""
    places = (points - points[0]) @ np.array([lattice.direction, left_of(lattice.direction)]).T
    extents, steps, turn = np.ptp(places, axis=0) + 1e-30, [], 0.005
    for k, step in enumerate(lattice.steps):
        strength = phase_of(places[:, k] / step)[0] if step else 0.0
        drift = step * np.clip(np.sqrt(max(1 - strength, 0)) / 2, 0.002, 0.1)  # from end to end
        steps.append(_shortest(step, drift * step / max(extents[k], step)))
        turn = min(turn, drift / extents[1 - k]) if step else turn
    return _shortest(_azimuth_of(lattice.direction), np.degrees(turn)) % 360, steps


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
