"""What the sound traces show about a line, and the places that this gives to stray ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common import Array
from sfcrs.io.geometry.mending.limits import (
    CLOSELY,
    EXACTLY,
    FAIRLY,
    FANNING,
    GAP,
    ROUGHLY,
    SCATTER,
    WILD,
)
from sfcrs.io.geometry.mending.strays import Midpoints, by_cdp
from sfcrs.io.geometry.words import Words
from sfcrs.model.course import Course


@dataclass(frozen=True, eq=False)
class SoundLine:
    """The course of the `sound` traces, and every trace's `x` and `h` by its own coordinates."""

    words: Words
    sound: Array
    longest: float
    course: Course
    x: Array
    h: Array

    @classmethod
    def of(cls, words: Words, sound: Array, longest: float) -> "SoundLine":
        """`longest` is the longest offset that is usual."""
        course = words.course_of(sound)
        x, h = course.locate(words.centres)[0], course.half_offsets(words.sources, words.receivers)
        return cls(words, sound, longest, course, x, h)

    @cached_property
    def estimates(self) -> dict[str, Midpoints]:
        """The midpoints by those other words that follow the coordinates, the better one first."""
        words, found = self.words, {}
        given = words.middles.any(axis=1)
        if (rows := given & self.sound).any():
            x = np.where(given, self.course.locate(words.middles)[0], np.nan)
            scatter = float(np.median(np.abs(x - self.x)[rows]))
            if scatter < CLOSELY * self.longest:
                found["cdpx,cdpy"] = Midpoints(
                    x, SCATTER * scatter + words.rounding(0) + EXACTLY / 2 * self.longest
                )
        counts_records = np.array_equal(words.cdp[self.sound], words.record[self.sound])
        if not counts_records and (estimate := by_cdp(words.cdp, self.x, self.sound)):
            found["cdp"] = estimate
        return found

    @cached_property
    def stated(self) -> Array:
        """The half-offsets by the offset word, NaN where it is of no use. See `signed`."""
        words = self.words
        half = words.offset * words.offset_unit / 2
        usable = (words.offset_unit > 0) & (np.abs(half) <= self.longest)
        zero_occurs = not words.offset[self.sound].all() and not self.h[self.sound].all()
        usable &= (half != 0) | zero_occurs
        return np.where(usable, half * (-1 if (half * self.h)[self.sound].sum() < 0 else 1), np.nan)

    @cached_property
    def signed(self) -> bool:
        """Whether `stated` tells on which side of its source a receiver lies."""
        return bool(np.mean((self.stated * self.h)[self.sound] < 0) < CLOSELY)

    def beside(self, points: Array) -> Array:
        """Whether points lie about as near to the course as the sound midpoints do."""
        (x, aside), own = self.course.locate(points), self.x[self.sound]
        width = np.abs(self.course.locate(self.words.centres[self.sound])[1]).max()
        beyond = np.abs(x - x.clip(own.min(), own.max()))
        return np.asarray(np.abs(aside) <= 2 * width + CLOSELY * self.longest + FANNING * beyond)

    def confirms(self, x: Array) -> Array:
        """Where some other word agrees with these midpoints."""
        return np.asarray(sum(one.confirms(x) for one in self.estimates.values()) > 0 * self.sound)

    def outvoted(self) -> Array:
        """Where the offset word and a midpoint word agree with one end, and not with the other."""
        agreed = np.zeros(len(self.x), bool)
        for end, points in enumerate((self.words.sources, self.words.receivers)):
            agreed |= self.confirms(self.from_end(points, end)[0])
        return np.asarray(agreed & ~(self.confirms(self.x) & self.beside(self.words.centres)))

    def from_end(self, points: Array, end: int) -> tuple[Array, Array]:
        """Midpoints and half-offsets from the sources (`end` is 0) or the receivers alone."""
        station, way, h = self.course.locate(points)[0], 1 - 2 * end, self.stated
        toward = np.full(len(h), np.nan)
        for estimate in reversed(self.estimates.values()):
            half = way * (estimate.x - station)
            toward = np.where(np.abs(half) <= self.longest, half, toward)
        if not self.signed:
            h = np.abs(h) * np.sign(toward)
        h = np.where(np.isnan(self.stated), toward, h)
        return station + way * h, h


def mended(line: SoundLine, unset: Array) -> tuple[Array, Array]:
    """Each trace's midpoint and half-offset without trusting both of its ends; NaN if none.

    The first of these that gives a place is taken: the usual scalar in place of its own; the
    source of its record; one end with the offset word or a midpoint word; those two words alone.
    """
    words, sound, course = line.words, line.sound, line.course
    ends, found = (words.sources, words.receivers), np.full((2, len(sound)), np.nan)
    own = line.x[sound]
    reach = np.ptp(own) + GAP * line.longest

    def offer(x: Array, h: Array, where: Array) -> None:
        where = where & np.isnan(found[0]) & (np.abs(x - np.median(own)) < WILD * reach)
        where &= np.abs(h) <= line.longest
        found[:, where] = x[where], h[where]

    def offer_ends(sources: Array, receivers: Array, where: Array) -> None:
        middles, h = (sources + receivers) / 2, course.half_offsets(sources, receivers)
        x = course.locate(middles)[0]
        slack = words.rounding(words.offset_unit) + FAIRLY * np.abs(h)
        denied = np.abs(np.abs(h) - np.abs(line.stated)) > slack
        usual = (np.abs(h) <= (1 + ROUGHLY) / 2 * line.longest) & (
            np.abs(x - np.median(own)) < reach
        )
        offer(x, h, where & usual & line.beside(middles) & ~denied)

    change = np.median(words.factor[sound]) / words.factor[:, None]
    offer_ends(ends[0] * change, ends[1] * change, (change[:, 0] != 1) & ~unset.any(axis=1))
    offer_ends(_source_of_record(words, sound), ends[1], ~unset[:, 1])
    ways = [line.from_end(points, end) for end, points in enumerate(ends)]
    gaps = [np.where(unset[:, k], np.inf, _gap(course, ends[k], sound)) for k in (0, 1)]
    for k, (x, h) in enumerate(ways):
        offer(x, h, line.confirms(x) & np.isfinite(line.stated) & (gaps[k] < WILD * reach))
    for estimate in line.estimates.values():
        offer(estimate.x, line.stated, ~sound)
    for k, (x, h) in enumerate(ways):
        near = gaps[k] < np.where(unset[:, 1 - k], WILD * reach, line.longest)
        offer(x, h, near & (gaps[k] < gaps[1 - k]))
    return found[0], found[1]


def _source_of_record(words: Words, sound: Array) -> Array:
    """The source that the sound traces of each trace's record share, or NaN."""
    records, index = np.unique(words.record, return_inverse=True)
    low, high = np.full((len(records), 2), np.inf), np.full((len(records), 2), -np.inf)
    np.minimum.at(low, index[sound], words.sources[sound])
    np.maximum.at(high, index[sound], words.sources[sound])
    return np.asarray(np.where((low == high).all(axis=1, keepdims=True), low, np.nan)[index])


def _gap(course: Course, points: Array, sound: Array) -> Array:
    """How far each point lies from the nearest of the sound ones."""
    x, aside = course.locate(points)
    stations, first = np.unique(x[sound], return_index=True)
    after = np.searchsorted(stations, x).clip(0, len(stations) - 1)
    gaps = [
        np.hypot(x - stations[k], aside - aside[sound][first][k])
        for k in (after, np.maximum(after - 1, 0))
    ]
    return np.asarray(np.minimum(*gaps))
