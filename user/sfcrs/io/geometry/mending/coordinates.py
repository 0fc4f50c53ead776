"""Places from the coordinates, weighed trace by trace against `offset`, `cdpx,cdpy` and `cdp`.

Coordinates are used unless they are unset or wild, or two other words agree against them.
"""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array
from sfcrs.io.geometry.mending import strays
from sfcrs.io.geometry.mending.limits import (
    CLOSELY,
    EXACTLY,
    FAR,
    GAP,
    LEAP,
    ROLLING,
    ROUGHLY,
    SCATTER,
    WILD,
)
from sfcrs.io.geometry.mending.sound_line import SoundLine, mended
from sfcrs.io.geometry.words import Places, Words, from_origin, named
from sfcrs.model.track import track_of


def mended_places(words: Words, notes: list[str]) -> Places:
    """Every trace's place. What was mended, overruled or left out adds to `notes`."""
    live, doubts = words.live, Doubts.of(words)
    stray = doubts.unset.any(axis=1) | doubts.wild
    if not (live & ~stray).any():
        stray = ~live
    clear = live & ~stray & ~doubts.offset
    line = SoundLine.of(words, clear if clear.any() else live & ~stray, doubts.longest)
    disputed = doubts.offset | (line.signed & (line.stated * line.h < 0))
    if (live & disputed & ~stray).any():
        stray |= disputed & line.outvoted()
        line = SoundLine.of(words, live & ~stray, doubts.longest)
    x, h, sound = line.x.copy(), line.h.copy(), line.sound
    if (rows := live & stray).any():
        x[rows], h[rows] = (one[rows] for one in mended(line, doubts.unset))
        x[rows & strays.isolated(x[:, None], live & np.isfinite(x), GAP * doubts.longest)] = np.nan
        if (done := rows & np.isfinite(x)).any():
            notes.append(f"{named(done)} have stray or no coordinates, so other words place them")
        if (lost := rows & ~done).any():
            notes.append(f"{named(lost)} have stray or no coordinates, and are left out")
    odd = {"the offset word": sound & doubts.offset & doubts.gross}
    odd |= {
        key: sound & one.denies(x) & (np.abs(one.x - x) > GAP * one.slack)
        for key, one in line.estimates.items()
    }
    if faults := [f"{key} at {named(rows)}" for key, rows in odd.items() if rows.any()]:
        notes.append(
            f"the coordinates are used, although they disagree with {' and '.join(faults)}"
        )
    placed = live & np.isfinite(x)
    dead = words.dead & ~doubts.unset.any(axis=1) & ~doubts.wild & ~doubts.gross
    if dead.any():
        placed |= strays.adjoining(x, placed, dead & line.beside(words.centres), doubts.longest)
    cdp = words.cdp.astype(np.float64)
    if "cdp" in line.estimates:
        cdp[np.isnan(line.estimates["cdp"].x) | odd["cdp"] | stray] = np.nan
    x, course = from_origin(np.where(placed, x, np.nan), line.course, words.frame.course)
    return Places(
        x, h, cdp, track_of(x[sound], words.centres[sound]), course.numbers, moved=live & stray
    )


@dataclass(frozen=True, eq=False)
class Doubts:
    """What speaks against each trace's coordinates, before the line's course is known."""

    unset: Array  # (trace, 2): the source or receiver is at 0, and that is no station
    wild: Array  # the offset or the midpoint is far from all others
    offset: Array  # the offset word disagrees
    gross: Array  # by more than a bend in the line or a shot beside it would explain
    longest: float  # the longest offset that is not wild

    @classmethod
    def of(cls, words: Words) -> "Doubts":
        rows, unit, distance = words.complete, words.offset_unit, words.distance
        near = rows & (distance <= np.median(distance[rows]))
        length = strays.extent(words.centres[near])
        longest = strays.longest_usual(distance[rows], length)
        misfit = np.abs(distance - unit * np.abs(words.offset)) * (unit > 0)
        stated = rows & (words.offset != 0)
        slack = words.rounding(unit) + (2 * SCATTER * np.median(misfit[stated]) if unit else 0)
        offset = misfit > slack + EXACTLY * distance
        gross = misfit > slack + ROUGHLY * distance + CLOSELY * longest
        confirmed = (unit > 0) & ~offset & (distance <= WILD * max(longest, length))
        wild = (distance > longest) & ~confirmed
        zero = ~words.given.T
        usual = rows & ~wild
        rolling = length > ROLLING * longest
        clearance = longest / 2 if rolling else FAR * longest
        away = bool(zero.any()) and _away_from_origin(words, usual, clearance)
        # The first shot may stand at 0, and have the line's longest offsets.
        wild &= ~zero.any(axis=1) | (distance > (LEAP if rolling else FAR) * longest)
        unset = (away & ~confirmed) | (offset & (words.offset != 0)) | wild
        nowhere = zero.all(axis=1)
        repeated = (nowhere & words.live).sum() > 1 and distance[usual].min() > 0
        unset |= nowhere & (away or repeated)
        zero &= unset[:, None]
        wild |= strays.isolated(words.centres, usual, GAP * longest)
        return cls(zero, wild, offset, gross, longest)


def _away_from_origin(words: Words, rows: Array, clearance: float) -> bool:
    """Whether the stations of these traces all lie too far from 0 for that to be one of them."""
    radii = np.array([np.hypot(*end.T)[rows] for end in (words.sources, words.receivers)])
    if radii.min() <= clearance:
        return False
    steps = np.diff(np.unique(radii))  # a stack has no offsets to give a clearance
    return bool(not steps.size or radii.min() > LEAP * np.median(steps))
