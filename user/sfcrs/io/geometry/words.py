"""The header words that say where a trace lies, and the places that are made of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.common.arrays import spread
from sfcrs.common.errors import numbered
from sfcrs.io.geometry.mending.limits import (
    CLOSELY,
    MAJORITY,
    ROUGHLY,
)
from sfcrs.io.tables.trace_header import all_scaled, columns
from sfcrs.model import Frame
from sfcrs.model.course import Course
from sfcrs.model.track import Track

NEARLY = 0.03  # how well coordinates must follow an offset word that has another unit
DIAGONAL = 1.5  # how far the rounding of four coordinates can move an offset


class Places(NamedTuple):
    """Each trace's midpoint, half-offset and CDP number, or NaN for one that is not to be had."""

    x: Array
    h: Array
    cdp: Array
    track: Track
    course: tuple[float, ...]
    by_cdp: bool = False
    moved: Array | None = None  # the traces that do not lie where their coordinates say


@dataclass(frozen=True, eq=False)
class Words:
    """A value for each trace. `sources`, `receivers` and `middles` are (trace, 2), and scaled.

    Only the `live` traces are evidence. The `dead` ones may be given a place; the rest get none.
    """

    sources: Array
    receivers: Array
    middles: Array
    offset: Array
    cdp: Array
    record: Array
    scalco: Array
    counit: Array
    live: Array
    dead: Array
    frame: Frame  # what the file states

    @classmethod
    def of(cls, table: Array, live: Array, dead: Array, frame: Frame) -> "Words":
        """The words of a header table."""
        pairs = all_scaled(table, ("sx", "sy", "gx", "gy", "cdpx", "cdpy"), "scalco")
        sources, receivers, middles = pairs.reshape(3, 2, -1).swapaxes(1, 2)
        (offset,) = columns(table, ["offset"], np.float64)
        cdp, record, scalco, counit = columns(table, ("cdp", "fldr", "scalco", "counit"))
        return cls(
            sources, receivers, middles, offset, cdp, record, scalco, counit, live, dead, frame
        )

    @cached_property
    def distance(self) -> Array:
        """From the source's coordinates to the receiver's."""
        return np.asarray(np.hypot(*(self.receivers - self.sources).T))

    @cached_property
    def centres(self) -> Array:
        """Halfway between them."""
        return np.asarray((self.sources + self.receivers) / 2)

    @cached_property
    def factor(self) -> Array:
        """What `scalco` multiplies by."""
        return np.asarray(np.maximum(self.scalco, 1) / np.maximum(-self.scalco, 1))

    @cached_property
    def given(self) -> Array:
        """(2, trace): whether the source has coordinates, and whether the receiver has."""
        return np.array([self.sources.any(axis=1), self.receivers.any(axis=1)])

    @property
    def located(self) -> bool:
        """Whether any live trace has coordinates."""
        return bool((self.given & self.live).any())

    @cached_property
    def complete(self) -> Array:
        """The live traces with coordinates at both ends, or all live ones if there are none."""
        both = self.live & self.given.all(axis=0)
        return np.asarray(both if both.any() else self.live)

    @cached_property
    def offset_unit(self) -> float:
        """The length that 1 in the offset word stands for, or 0 if it follows no coordinates."""
        rows = self.complete & (self.offset != 0)
        if not rows.any():
            return 0.0
        stated, found = np.abs(self.offset[rows]), self.distance[rows]
        far = stated >= np.median(stated)
        ratio = float(np.median(found[far] / stated[far]))
        if ratio and abs(np.log10(ratio) - round(np.log10(ratio))) < NEARLY:
            ratio = 10.0 ** round(np.log10(ratio))
        for unit, share in ((1.0, ROUGHLY), (ratio, NEARLY)):
            if (
                np.mean(np.abs(found - unit * stated) <= self.rounding(unit) + share * found)
                > MAJORITY
            ):
                return unit
        return 0.0

    def stated_course(self, middles: Array) -> Course | None:
        """The course that the file states, unless these midpoints have been moved off it."""
        if not self.frame.course:
            return None
        course = Course.of(self.frame.course)
        along, aside = course.locate(middles[spread(len(middles), 1000)])
        width = np.median(np.maximum(self.distance, np.abs(self.offset))[self.live]) / 2
        return (
            course if np.median(np.abs(aside)) <= width + CLOSELY * np.ptp(along) + 1e-3 else None
        )

    def course_of(self, rows: Array) -> Course:
        """The stated course, or else that of the stations of some traces."""
        return self.stated_course(self.centres[rows]) or Course.of_line(
            self.sources[rows], self.receivers[rows], swath=self.frame.swath
        )

    def rounding(self, unit: float) -> float:
        """How far whole numbers can put an offset word of this unit from the coordinates."""
        return unit + DIAGONAL * float(np.median(self.factor[self.live]))


def named(which: Array) -> str:
    """Some traces for a message, counted from 1 as `kill=` takes them."""
    return f"traces {numbered(np.flatnonzero(which) + 1)}"


def from_origin(x: Array, course: Course, stated: tuple[float, ...]) -> tuple[Array, Course]:
    """Positions from the first midpoint, unless they are eastings or the file has an origin."""
    if course.plain or course.numbers == stated:
        return x, course
    return x - np.nanmin(x), replace(course, start=float(np.nanmin(x)))
