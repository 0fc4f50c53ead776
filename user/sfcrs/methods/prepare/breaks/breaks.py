"""First breaks as a table, and the mute that follows them."""

from dataclasses import replace
from typing import Annotated, Generic, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, log, parameters as p
from sfcrs.common.arrays import drawn
from sfcrs.common.declare import BOOL, FLOAT, Par, checked
from sfcrs.core.period import dominant_period
from sfcrs.methods.prepare.breaks.arrivals import Arrivals, first_arrivals
from sfcrs.methods.prepare.breaks.mute import RAMP, Prestack, muted, train_lengths
from sfcrs.methods.prepare.breaks.picks import Picks, expected_times, picked
from sfcrs.model import Frame, Line, Survey
from sfcrs.model.samples import in_brief
from sfcrs.model.spread import Spread
from sfcrs.model.units import Measured, factor, table_in

FEWEST = 20  # picks


class Broken(NamedTuple, Generic[Prestack]):
    """The traces, and the `table` of their picks: trace, midpoint, offset, time and quality."""

    line: Prestack
    table: Array

    def __repr__(self) -> str:
        return in_brief(self)


@checked
def crsbreaks(
    data: Prestack,
    *,
    breaks: p.Breaks = None,
    mute: Annotated[bool, Par(BOOL, "mute the first arrivals, and all before them")] = False,
    tmute: Annotated[
        float | None,
        Par(FLOAT, "the mute ends so long after the picks", "s", "when the first arrivals do"),
    ] = None,
    ramp: Annotated[
        float | None, Par(FLOAT, "length of the ramp after the mute", "s", "0.75 periods", above=0)
    ] = None,
) -> Broken[Prestack]:
    """The onset of the first arrival on each trace, with a quality from 0 to 1.

    A trace whose onset is unclear, or disagrees with its neighbours, gets no pick. The mute there
    follows the neighbours.
    """
    if not mute and (tmute, ramp) != (None, None):
        raise CrsError("tmute= and ramp= shape the mute; give mute=y too")
    found, picks = breaks_of(data, breaks)
    spread, good = found.spread, np.flatnonzero(np.isfinite(picks.times))
    columns = spread.rows + 1, spread.midpoints[:, 0], spread.offsets, *picks
    table = np.column_stack(columns)[good[np.argsort(spread.rows[good])]]
    if mute:
        times = np.where(picks.quality > 0, picks.times, expected_times(found, *picks))
        ends = times + (
            train_lengths(data, replace(found, times=times)) if tmute is None else tmute
        )
        if ends.min() >= data.time.last:
            raise CrsError(f"tmute={tmute} mutes everything; give it in seconds")
        limits = np.full((1, len(ends)), -np.inf), ends[None]
        traces = muted(data, spread.rows, *limits, ramp or RAMP * found.period)
        data = cast(Prestack, replace(cast(Line, data), traces=traces))
    return Broken(data, Measured.of(table, Frame(unit=data.frame.unit)))


def breaks_of(data: Line | Survey, table: ArrayLike | None) -> tuple[Arrivals, Picks]:
    """The picks of a `table`, or else those that the traces give."""
    if table is not None:
        found, picks = _from_table(data, table)
    elif (arrivals := first_arrivals(data, expected=True)) is None:
        raise CrsError(
            "no first arrivals stand out; give traces with no mute and their right offsets"
        )
    else:
        found, picks = arrivals, picked(data, arrivals)
    if (count := np.count_nonzero(picks.quality)) < FEWEST:
        raise CrsError(f"only {count} traces have a first break; at least {FEWEST} are needed")
    log.info("%d of %d traces have a first break", count, len(picks.times))
    return found, picks


def _from_table(data: Line | Survey, given: ArrayLike) -> tuple[Arrivals, Picks]:
    """A row goes by its trace's number. Its midpoint and offset show that it is that trace."""
    spread, stated = Spread.of(data), getattr(given, "frame", None) or data.frame
    table = table_in(stated.unit or data.frame.unit, given, "breaks", 5)
    numbers, places, times, quality = table[:, 0], table[:, 1:3], table[:, 3], table[:, 4]
    quality = quality * (times != 0) * (times > data.time.o)  # as other programs say "no pick"
    if (odd := (numbers % 1 > 0) | (numbers < 1) | (numbers > len(data.traces))).any():
        raise CrsError(f"breaks= names trace {numbers[odd][0]:g}, and there are {len(data.traces)}")
    if times.max() > 2 * max(abs(data.time.last), abs(data.time.o)):
        raise CrsError(f"breaks= reaches {times.max():g} s; if it is in ms, title it time (ms)")
    where = np.full(len(data.traces), -1)
    where[spread.rows] = np.arange(len(spread.rows))
    live = (rows := where[numbers.astype(int) - 1]) >= 0
    own = np.c_[spread.midpoints[:, 0], spread.offsets][rows]
    places = places * factor(stated.unit, data.frame.unit)
    if (other := live & (np.abs(own - places).max(axis=1) > spread.step / 2)).any():
        k = other.argmax()
        raise CrsError(
            f"breaks= has trace {numbers[k]:.0f} at midpoint {places[k, 0]:.8g} and offset "
            f"{places[k, 1]:g}, and it is at {own[k, 0]:.8g} and {own[k, 1]:g}; give the traces "
            "that were picked"
        )
    picks, live = (
        Picks(np.full(len(spread.rows), np.nan), np.zeros(len(spread.rows))),
        live & (quality > 0),
    )
    picks.times[rows[live]], picks.quality[rows[live]] = times[live], quality[live].clip(0, 1)
    period = dominant_period(data.traces[spread.rows[drawn(len(spread.rows), 200)]], data.time.d)
    return Arrivals(spread, picks.times, np.full(len(spread.rows), np.inf), period), picks
