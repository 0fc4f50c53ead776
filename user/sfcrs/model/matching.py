"""Compares the frames of two inputs. What differs is converted if that is exact, else refused."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, log
from sfcrs.model import track
from sfcrs.model.axis import Axis
from sfcrs.model.course import Course
from sfcrs.model.frame import Frame
from sfcrs.model.profile import Profile
from sfcrs.model.units import factor, table_in

POINTS = 201  # along a line, at which two frames are compared
ASIDE = 4  # midpoint steps, or a hundredth of its length, by which two tracks of a line may differ
MOST_OF = 0.8  # the share of a cube's line that its prestack data have to span


@dataclass(frozen=True, eq=False)
class Conversion:
    """From the lengths and positions of the input `key` to those of another.

    If the two count their positions differently, `theirs` and `ours` are those of the same points.
    """

    key: str
    scale: float
    theirs: Array | None = None
    ours: Array | None = None

    @property
    def changes(self) -> bool:
        """Whether there is anything to convert."""
        return self.scale != 1 or self.theirs is not None

    @property
    def sign(self) -> int:
        """-1 if the two count in opposite directions."""
        return -1 if self.ours is not None and self.ours[-1] < self.ours[0] else 1

    def positions(self, x: Array) -> Array:
        """Their positions as ours."""
        x = self.scale * x
        if self.theirs is None or self.ours is None:
            return x
        beyond = x - np.clip(x, self.theirs[0], self.theirs[-1])
        return np.interp(x, self.theirs, self.ours) + self.sign * beyond

    def axis(self, axis: Axis, grid: Axis) -> Axis:
        """Their midpoints, in the positions of our `grid`."""
        step, first = self.scale * axis.d, float(self.positions(np.array(axis.o)))
        if self.theirs is not None and axis.n > 1:
            x, k = self.positions(axis.values), np.arange(axis.n)
            near = np.abs(x - grid.values.mean()) <= abs(grid.d) * grid.n / 2 + abs(step)
            step, first = np.polyfit(k, x, 1, w=near + 1e-3).tolist()
        return replace(axis, d=step, o=first, unit=grid.unit or axis.unit, track=grid.track)


def match(
    key: str,
    theirs: Frame,
    ours: Frame,
    grid: Axis,
    *,
    slack: float | None = None,
    prestack: bool = False,
) -> Conversion:
    """What brings the input `key` to our frame, whose midpoints are `grid`.

    With a `slack`, their vertical axis has to count from within that length of ours. With
    `prestack`, they have to be the traces that we were made from, in the same state.
    """
    scale = factor(theirs.unit, ours.unit)
    if scale != 1:
        log.info("%s= is converted from %s to %s", key, theirs.unit, ours.unit)
    theirs = theirs.scaled(scale)
    conversion = Conversion(key, scale, *_same_points(key, theirs, ours, grid))
    if slack is not None:
        _require_same_datum(theirs, ours, grid, replace(conversion, scale=1.0), slack)
    if prestack:
        _require_same_statics(key, theirs, ours, 0.05 * abs(grid.d))
    return conversion


def match_table(
    key: str, rows: ArrayLike, columns: int, ours: Frame, grid: Axis, slack: float | None = None
) -> tuple[Array, Frame, Conversion]:
    """As `match`, for a table: its numbers in their own frame, that frame, and the conversion."""
    theirs = getattr(rows, "frame", None) or Frame()
    table = table_in(theirs.unit or ours.unit, rows, key, columns)
    if getattr(rows, "by_cdp", False):
        if not theirs.cdps:  # it is from elsewhere, and has our numbers
            theirs = replace(ours, level=None, on_datum=False, on_ground=False)
        if not theirs.cdps and (table[:, 0] <= grid.n + 1).all():  # as sfcrswrite numbers them
            theirs = replace(
                theirs, cdps=Profile.on(grid, np.arange(1.0, grid.n + 1)), by_cdp=False
            )
        if not theirs.cdps or len(theirs.cdps.values) < 2:
            raise CrsError(
                f"{key}= goes by CDP number, and the line has none but 1 to {grid.n}; "
                "give positions, titled x"
            )
        table = np.c_[theirs.cdps.inverse(table[:, 0]), table[:, 1:]]
    return table, theirs, match(key, theirs, ours, grid, slack=slack)


def _same_points(key: str, theirs: Frame, ours: Frame, grid: Axis) -> tuple[Array, ...]:
    """The positions of some points in both frames, if these differ: by the map, or by number."""
    x = np.sort(np.linspace(grid.o - grid.d, grid.last + grid.d, POINTS))
    if (theirs.by_cdp or ours.by_cdp) and theirs.cdps and ours.cdps:
        own = theirs.cdps.positions
        order = np.argsort(numbers := theirs.cdps.continued(own))
        rate = (own[-1] - own[0]) / (numbers[-1] - numbers[0])
        at = own[order[0]] + rate * (ours.cdps.continued(x) - numbers[order[0]])
    elif not ours.track or not (theirs.track or theirs.course) or _same_course(theirs, ours):
        return ()
    else:
        points = np.column_stack(track.on_map(ours.track, x))
        if theirs.track:
            at, aside = track.locate(theirs.track, points)
            beside = (theirs.track[0][0] <= at) & (at <= theirs.track[-1][0])
        else:
            at, aside = Course.of(theirs.course).locate(points)
            beside = np.ones(len(x), bool)
        apart = float(np.percentile(np.abs(aside[beside] if beside.any() else aside), 75))
        if apart > max(ASIDE * abs(grid.d), 0.01 * np.ptp(x)) or np.ptp(at) < 0.9 * np.ptp(x):
            raise CrsError(
                f"{key}= belongs to another line, which runs {apart:.4g} {ours.unit} beside this "
                "one or across it; give that of this line"
            )
    order = np.argsort(at)
    return () if np.abs(at - x).max() < 0.01 * abs(grid.d) else (at[order], x[order])


def _same_course(theirs: Frame, ours: Frame) -> bool:
    if theirs.course and len(theirs.course) == len(ours.course):
        return np.allclose(theirs.course, ours.course, 1e-9, 1e-6)
    return theirs.track == ours.track


def _require_same_datum(
    theirs: Frame, ours: Frame, grid: Axis, conversion: Conversion, slack: float
) -> None:
    key = conversion.key
    if not (theirs.datum and ours.datum):
        return
    own = theirs.surface.positions if theirs.surface else np.zeros(1)
    if theirs.level is None and len(own) > 1:
        x = conversion.positions(own)
        inside = np.abs(x - grid.values.mean()) <= abs(grid.d) * grid.n / 2
        one, other = theirs.heights(own[inside]), ours.heights(x[inside])
    else:
        one, other = theirs.heights(grid.values), ours.heights(grid.values)
    if one is not None and other is not None:
        differ = np.abs(one - other).max(initial=0) > slack
    else:
        on_level = theirs.level is not None or ours.level is not None
        differ = theirs.moved or ours.moved or (on_level and (theirs.on_datum or ours.on_datum))
    if differ:
        other_datum = "another one" if theirs.datum == ours.datum else ours.datum
        raise CrsError(
            f"the times of {key}= count from {theirs.datum}, and those of this step from "
            f"{other_datum}; take it from this line's own datum, before any redatuming"
        )


def _require_same_statics(key: str, line: Frame, cube: Frame, slack: float) -> None:
    """A line may have had residual statics since its cube was made, but may not lack any."""
    levels = [cube.corrected, line.corrected]
    if cube.corrected is None:  # flat ground is a level too
        levels[0] = cube.level if line.level is not None else None
    if line.corrected is None and levels[0] is not None:
        levels[1] = line.level
    if levels[0] is None or levels[1] is None:
        stated = levels[0] is not None or cube.extent or cube.on_datum
        differ = levels[0] != levels[1] and bool(stated)
    else:
        differ = abs(levels[0] - levels[1]) > slack
    if differ:
        places = ["the ground" if one is None else f"level={one:.8g}" for one in levels]
        raise CrsError(
            f"the cube is from traces on {places[0]}, and those of {key}= lie on {places[1]}; "
            "give the cube's own line, with the same sfcrsprep level="
        )
    residual = cube.applied or (cube.shifted and cube.corrected is None)
    fewer = len(line.applied) < len(cube.applied) and (line.applied or line.corrected is not None)
    if (residual and not line.shifted) or fewer:
        raise CrsError(
            f"the cube is from traces with statics that {key}= has not had; "
            "give the cube's own line, or pass this one through sfcrsstatics first"
        )


def require_spanned(key: str, extent: tuple[float, ...], axes: list[Axis], places: Array) -> None:
    """Refuses (trace, axis) midpoints that miss much of the `extent` that lies on these axes."""
    for k, axis in enumerate(axes):
        (low, high), step = sorted((axis.o, axis.last)), abs(axis.d)
        first, last = places[:, k].min(), places[:, k].max()
        least = 0.0
        if extent:
            low, high, least = max(low, extent[2 * k]), min(high, extent[2 * k + 1]), MOST_OF
        if min(last + step, high) - max(first - step, low) < least * max(high - low, 0):
            raise CrsError(
                f"{key}= has midpoints from {first:.8g} to {last:.8g}, and the cube from {low:.8g} "
                f"to {high:.8g}; give the whole of the cube's own line, or window the cube to "
                "this part of it"
            )
