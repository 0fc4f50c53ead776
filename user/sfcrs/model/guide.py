"""What a user knows beforehand about a quantity: a guide, and the corridor around it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import CrsError, Curve, log
from sfcrs.common.arrays import Array
from sfcrs.common.text import number, spell
from sfcrs.model.axis import Axis
from sfcrs.model.frame import Frame
from sfcrs.model.matching import Conversion, match, match_table
from sfcrs.model.section import Section

HAIR = 1e-5  # the relative half-width that stands for none; single precision still holds it


@dataclass(frozen=True)
class Corridor:
    """A half-width, in the guide's own unit or in per cent of it."""

    size: float
    relative: bool

    @classmethod
    def of(cls, given: object) -> "Corridor":
        """From a number, or text such as `5%`."""
        words = str(given).strip()
        if (size := number(words.removesuffix("%"))) < 0:
            raise ValueError("is negative")
        return cls(size, words.endswith("%"))

    def around(self, guide: Array) -> tuple[Array, Array]:
        """The two edges. They differ even if the size is 0, since a range must not be empty."""
        half = self.size / 100 * np.abs(guide) if self.relative else self.size
        half = half if self.size else HAIR * np.abs(guide)
        return guide - half, guide + half

    def __str__(self) -> str:
        return spell(self.size) + "%" * self.relative


@dataclass(frozen=True, eq=False)
class Guide:
    """Functions of time at the midpoints `x`. It is linear between them and constant beyond."""

    x: Array
    values: Array
    frame: Frame = field(default_factory=Frame)  # that of what was given
    conversion: Conversion = field(default=Conversion("", 1.0))

    @classmethod
    def of(
        cls, given: Section | Curve | ArrayLike, key: str, time: Axis, midpoints: Axis, ours: Frame
    ) -> "Guide":
        """From a section, a curve, or rows of midpoint, time and value. Messages name `key`.

        One function of time serves the whole line, wherever it was picked. Positions are
        converted to the frame `ours`, and values are left as they are.
        """
        if isinstance(given, Curve):
            if len(given.times) > 1:
                require_seconds(np.array(given.times), key, time)
            return cls(np.zeros(1), given(time.values)[None].astype(np.float32))
        if isinstance(given, Section):
            if given.frame.depth:
                raise CrsError(f"{key}= is in depth; give it in time")
            theirs, conversion = given.frame, match(key, given.frame, ours, midpoints)
            order = np.argsort(given.midpoints.values)
            x, times = given.midpoints.values[order], given.time.values
            functions = [(times, given.data[k]) for k in order]
            if not np.isfinite(given.data).all():
                raise CrsError(f"{key}= holds NaN or infinity; fill its gaps")
        else:
            table, theirs, conversion = match_table(key, given, 3, ours, midpoints)
            picks = distinct_rows(table, key, 2)
            x, starts = np.unique(picks[:, 0], return_index=True)
            functions = [(rows[:, 1], rows[:, 2]) for rows in np.split(picks, starts[1:])]
            times = picks[:, 1]
        require_seconds(times, key, time)
        values = np.array([np.interp(time.values, *one) for one in functions], np.float32)
        x, values = conversion.positions(x)[:: conversion.sign], values[:: conversion.sign]
        if len(x) > 1:
            require_cover(x, key, midpoints)
        return cls(x, values, theirs, conversion)

    def at(self, x: Array) -> Array:
        """The guide as (midpoint, time)."""
        place = np.interp(x, self.x, np.arange(len(self.x)))
        before = place.astype(np.intp)
        after, share = np.minimum(before + 1, len(self.x) - 1), (place - before)[:, None]
        return self.values[before] * (1 - share) + self.values[after] * share


def distinct_rows(table: Array, key: str, places: int = 1) -> Array:
    """The rows in order, without repeats. The first columns are a place, which has one value."""
    rows = np.unique(table, axis=0)
    if (twice := np.flatnonzero((rows[1:, :places] == rows[:-1, :places]).all(axis=1))).size:
        place = " and ".join(f"{value:.10g}" for value in rows[twice[0], :places])
        raise CrsError(f"{key}= has two different rows for {place}; keep one")
    return rows


def require_seconds(times: Array, key: str, time: Axis) -> None:
    """Refuses times that cannot be on this axis."""
    if times.min() > time.last or times.max() < time.o or times.max() > 20 * max(time.last, 1):
        raise CrsError(
            f"{key}= has times from {times.min():g} to {times.max():g}, and the line from "
            f"{time.o:g} to {time.last:g} s; give them in seconds"
        )


def require_cover(x: Array, key: str, midpoints: Axis) -> None:
    """Refuses rising positions that miss most of the line, and doubts those that miss much."""
    low, high = sorted((midpoints.o, midpoints.last))
    length, slack = high - low + abs(midpoints.d), abs(midpoints.d)
    spacing = np.ptp(x) / (len(x) - 1) if len(x) > 1 else length / 2
    covered = (min(x[-1] + spacing / 2, high) - max(x[0] - spacing / 2, low) + slack) / length
    inside = np.any((x >= low - slack) & (x <= high + slack)) or x[0] < low < x[-1]
    facts = f"{key}= runs from {x[0]:.8g} to {x[-1]:.8g}, and the line from {low:.8g} to {high:.8g}"
    if covered < 0.4 or not inside:
        raise CrsError(
            f"{facts}; it does not cover the line, so check the positions and their unit"
        )
    if covered < 0.8:
        log.warning("%s; its end values serve for the rest", facts)
    elif np.count_nonzero((x >= low) & (x <= high)) < 2 and np.ptp(x) > 20 * length:
        log.warning("%s; check that both are in one unit", facts)
