"""Faults that a word has in every trace: a wrong scalar, angles, or one end with no coordinates."""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.io.geometry.mending import strays
from sfcrs.io.geometry.mending.limits import (
    ABSURD,
    FEW,
    GAP,
    MOST,
    ROUGHLY,
    WILD,
)
from sfcrs.io.geometry.words import Words
from sfcrs.model import Axis
from sfcrs.model.course import Course
from sfcrs.model.track import on_map, track_of

KEYS = ("sx,sy", "gx,gy")
REMEDY = "give the positions in a text table, with geometry="
METRES_IN_A_DEGREE = 2e4, 2e5  # a range that takes in high latitudes
SHORTEST, SHORTEST_FOR_SCALARS = 2, 5  # an offset word that stays below these is no evidence
FASTEST = 5e4  # offset over record length that no survey in metres or feet comes near


def mended_words(words: Words, time: Axis, notes: list[str]) -> Words:
    """The words with such faults mended, each of which adds to `notes`."""
    live = words.live
    if not words.located or words.frame.trusted:
        return words
    if not words.distance[live].any() and words.offset[live].any():
        notes.append("sx,sy equal gx,gy, so they are taken as the midpoints, with the offset word")
        nowhere = np.zeros_like(words.sources)
        return replace(words, sources=nowhere, receivers=nowhere, middles=words.sources)
    if words.offset_unit != 1:
        _require_lengths(words)
    if not words.offset_unit and (mended := _with_both_ends(words, notes)) is not None:
        return mended
    return _rescaled(words, time, notes)


def _require_lengths(words: Words) -> None:
    rows = words.complete
    stated, found = np.median(np.abs(words.offset[rows])), np.median(words.distance[rows])
    low, high = np.multiply(METRES_IN_A_DEGREE, found)
    tiny = low < stated < high and np.median(np.abs(words.centres[rows]), axis=0).max() <= 360
    if np.isin(words.counit[words.live], (2, 3, 4)).all() or tiny:
        raise CrsError(
            "the coordinates are in degrees or seconds of arc; "
            f"project them to metres or feet, and {REMEDY}"
        )


def _rescaled(words: Words, time: Axis, notes: list[str]) -> Words:
    """The offset word has no scalar. It may be kept in tenths, but hardly in tens."""
    rows, unit = words.complete, words.offset_unit
    scalco, factor = int(np.median(words.scalco[rows])), float(np.median(words.factor[rows]))
    stated, found = np.abs(words.offset[rows]).max(), words.distance[rows].max()
    decimal = unit > 0 and np.log10(unit) == round(np.log10(unit))
    if (
        decimal
        and stated >= SHORTEST_FOR_SCALARS
        and (unit > 1 or (scalco < -1 and np.isclose(unit, factor**2)))
    ):
        notes.append(
            f"with scalco={scalco} the coordinates give {unit:g} times the offset word, "
            f"so they are divided by {unit:g}"
        )
        right = factor / unit
        return replace(
            words,
            sources=words.sources / unit,
            receivers=words.receivers / unit,
            middles=words.middles / unit,
            scalco=np.where(
                words.scalco == scalco, round(right if right >= 1 else -1 / right), words.scalco
            ),
        )
    if stated > SHORTEST and unit != 1 and (unit, words.frame.unit) != (1e-3, "km"):
        notes.append(
            f"offsets reach {found:g} by the coordinates, which are used, "
            f"and {stated:.0f} by the offset word"
            + ("" if unit else ", which does not follow them")
        )
    elif unit != 1 and scalco > 1 and found > FASTEST * max(time.last, time.n * time.d):
        notes.append(
            f"scalco={scalco} multiplies the coordinates, so that offsets reach {found:g}; "
            f"if it should divide, {REMEDY}"
        )
    return words


def _with_both_ends(words: Words, notes: list[str]) -> Words | None:
    """The words with one end made anew from the other, or None if neither is shown to be wrong."""
    live, ends = words.live, (words.sources, words.receivers)
    size = max(strays.extent(end.compress(words.complete, axis=0)) for end in ends)
    apart = np.median(words.distance[words.complete]) > ABSURD * size > 0
    unset = [k for k in (0, 1) if not words.given[k][live].any()]
    unset = unset or [k for k in (0, 1) if apart and not ends[k][live].any(axis=0).all()]
    has_offsets = words.offset[live].any()
    if not unset and (not has_offsets or _misfit(words) < np.inf):
        return None
    trials = [(k, *trial) for k in unset or (0, 1) for trial in _other_ends(words, k)]
    misfits = [_misfit(trial) for _, _, trial in trials]
    if trials and (min(misfits) < np.inf or (len(unset) == 1 and _sides_known(words, unset[0]))):
        k, origin, best = trials[int(np.argmin(misfits))]
        fault = "are unset" if unset else "disagree with the other words"
        notes.append(f"{KEYS[k]} {fault}, so they come from {KEYS[1 - k]} and {origin}")
        return best
    if not unset:
        return None
    if has_offsets and np.ptp(words.cdp[live]):
        notes.append(f"{KEYS[unset[0]]} are unset, so cdp and the offset word are used")
        return replace(words, sources=0 * ends[0], receivers=0 * ends[1])
    other = ends[1 - unset[0]][live]
    if not apart and not has_offsets and 2 * len(np.unique(other, axis=0)) > len(other):
        return None  # one gather, whose station is the origin
    raise CrsError(
        f"{KEYS[unset[0]]} are unset, and no other words say where the "
        f"{('sources', 'receivers')[unset[0]]} lie; {REMEDY}"
    )


def _other_ends(words: Words, lost: int) -> list[tuple[str, Words]]:
    """Each way to find the sources (`lost` is 0) or the receivers, and the words that it takes."""
    known = (words.receivers, words.sources)[lost]
    rows = words.live & words.given[1 - lost]
    if not rows.any():
        return []
    rows &= ~strays.isolated(known, rows, GAP * np.median(np.abs(words.offset[rows])))
    found = []
    if words.offset[rows].any():
        stations = np.unique(known[rows], axis=0)
        try:
            course = Course.through(stations, stations)
        except CrsError:
            return []
        x = course.locate(known)[0]
        track = () if course.plain else track_of(course.locate(stations)[0], stations)
        start = np.column_stack(on_map(track, x))
        for offset in _signed(words, x, rows, course, 1 if lost else -1):
            chord = np.column_stack(on_map(track, x + offset)) - start
            stretch = np.abs(offset) / np.maximum(np.hypot(*chord.T), 1e-300)
            found.append(("the offset word", known + chord * stretch[:, None]))
    elif extent := strays.extent(words.middles[rows]):
        mirrored = np.where(words.middles.any(axis=1, keepdims=True), 2 * words.middles - known, 0)
        if np.median(np.hypot(*(mirrored - known)[rows].T)) < WILD * extent:
            found.append(("cdpx,cdpy", mirrored))
    return [
        (origin, replace(words, receivers=end) if lost else replace(words, sources=end))
        for origin, end in found
    ]


def _signed(words: Words, x: Array, rows: Array, course: Course, sign: int) -> list[Array]:
    """The ways that the offset word may lead from the stations at `x` to the other ends."""
    ways, size = [sign * words.offset, -sign * words.offset], np.abs(words.offset)
    if words.middles[rows].any():
        ways.append(np.copysign(size, course.locate(words.middles)[0] - x))
    nearest = rows & (size <= np.quantile(size[rows], FEW / 2))
    if np.ptp(x[nearest]) and np.ptp(words.cdp[nearest]):  # a split spread with no signs
        trend = np.polynomial.Polynomial.fit(x[nearest], words.cdp[nearest], 1)
        ways.append(np.copysign(size, (words.cdp - trend(x)) * trend.deriv()(x)))
    return ways


def _sides_known(words: Words, lost: int) -> bool:
    """False if a station has most offsets twice, as in a split spread whose offsets lack signs."""
    known = (words.receivers, words.sources)[lost]
    pairs = np.c_[known, words.offset, words.record * lost][words.live]
    return bool(not pairs[:, 2].any() or len(np.unique(pairs, axis=0)) > MOST * len(pairs))


def _misfit(words: Words) -> float:
    """How far the midpoints lie from those of `cdpx,cdpy` or `cdp`; infinite if these disagree."""
    rows = words.complete
    if (stated := rows & words.middles.any(axis=1)).any():
        apart = np.hypot(*(words.centres - words.middles)[stated].T)
        if (most := float(np.quantile(apart, MOST))) < ROUGHLY * np.median(words.distance[rows]):
            return most
    x = words.centres[:, np.argmax([strays.extent(one[rows, None]) for one in words.centres.T])]
    estimate = strays.by_cdp(words.cdp, x, rows)
    if estimate is None or estimate.confirms(x)[rows].mean() < MOST:
        return np.inf
    return estimate.slack
