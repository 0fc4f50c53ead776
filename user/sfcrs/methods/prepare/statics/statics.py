"""Surface-consistent residual statics, with the CRS stack as the pilot.

After Koglin, Mann and Heilmann (2006). Each trace is correlated with its pilot. The correlations of
a station's traces are summed, and their peak is that station's delay.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, log, parameters as p, storage
from sfcrs.common.declare import FLOAT, INT, Par, group, stored, takes
from sfcrs.common.errors import clipped, quietly
from sfcrs.core.kernels.groups import sum_by_group
from sfcrs.core.setup import Setup
from sfcrs.core.shifting import shifted
from sfcrs.engine.checkpoint import restartable
from sfcrs.methods.options import Muting
from sfcrs.methods.prepare.breaks.mute import muted_start
from sfcrs.methods.prepare.statics.model_traces import correlations
from sfcrs.methods.prepare.statics.neighbours import rough_delays
from sfcrs.methods.search.optim import optimise
from sfcrs.methods.search.smoothing.smooth import smooth
from sfcrs.methods.search.velocity.constraints import Constraints
from sfcrs.methods.search.velocity.velocity import search_velocities
from sfcrs.methods.start import Searching, Steps, first_attributes, set_up
from sfcrs.model import Cube, Frame, Line
from sfcrs.model.axis import require_interval
from sfcrs.model.geometry import natural_grid
from sfcrs.model.matching import match_table
from sfcrs.model.stations import SAME, Statics, Stations

LARGEST = 1.5  # periods: the default of maxshift
CLEAR = 4.0  # the height of a station's peak, over that of chance, from which it counts
SETTLED = 0.004  # periods rms by which the traces move in the last round
STALLED = 0.85  # a small move that is this share of the one before is only noise
SEARCH_AGAIN = 0.06  # after a larger move, the attributes are searched anew and not just optimised
LONG = 0.25  # spread lengths: the Gaussian width of the long waves that are left in the data
PRIOR = 0.6  # of maxshift: the Gaussian width by which a larger static is less likely
AT_ONCE = 64  # stations whose long waves are found together
ROUGH = 0.1  # periods rms, from which the statics between neighbouring traces are tried as a start
BETTER = 1.1  # they are taken if the CMP semblance grows by this factor
NOTED = 4  # rows of a table, by which a line knows that it has had that one
SWEEPS = 3  # over sources and receivers, for one set of correlations

Shifts = Annotated[
    ArrayLike | None,
    Par(
        stored("table", columns=("receiver", "position", "shift")),
        "shifts to apply, as table= writes them; nothing is then searched",
        auto="found from the data",
    ),
]


class Corrected(NamedTuple):
    """The line after its statics, and those."""

    line: Line
    statics: Statics


@group
class StaticsSearch:
    """How far and how long statics are searched."""

    maxshift: Annotated[
        float | None, Par(FLOAT, "largest static of one station", "s", "1.5 periods", above=0)
    ] = None
    niter: Annotated[int, Par(INT, "most rounds of statics", at_least=1, at_most=100)] = 8


@group
class StaticsOptions(StaticsSearch, Searching, Muting):
    """The options of `crsstatics`."""

    shifts: Shifts = None
    checkpoint: p.Checkpoint = None


@takes(StaticsOptions)
@restartable
def crsstatics(line: Line, options: StaticsOptions) -> Corrected:
    """The same traces in the same order, each shifted by its source's and its receiver's static.

    Statics that vary more slowly than the length of the spread cannot be told from structure, and
    are left in the data.
    """
    if options.shifts is not None:
        statics, table = _from_table(line, options.shifts)
    else:
        quiet, options = muted_start(line, options)
        binned, steps = options.binned(quiet), options.as_steps()
        steps = replace(steps, mix=steps.mix_for(binned))
        constraints = Constraints.of(binned, steps)
        setup = set_up(binned, constraints, steps)
        statics = find_statics(binned, constraints, setup, steps, options)
        table = statics.table
    return Corrected(corrected(line, statics, table), statics)


def corrected(line: Line, statics: Statics, table: Array) -> Line:
    """The line with these statics applied, and added to those that it has had.

    Its frame notes the largest rows of the `table` that they came from.
    """
    delays, frame = statics.of_traces, line.frame
    largest = table[np.argsort(-np.abs(table[:, 2]), kind="stable")[:NOTED], 1:].tolist()
    if noted := tuple((x, shift) for x, shift in largest if shift):
        frame = replace(frame, applied=(*frame.applied, noted))
    return line.delayed(shifted(line.traces, delays.sum(axis=1) / line.time.d), delays, frame)


def _own_step(line: Line) -> float:
    """The line's own step between midpoints, whatever dx= is."""
    return abs(natural_grid(line.x[line.order], line.h[line.order]).d)


def stations_of(line: Line) -> Stations:
    """Its sources and receivers."""
    return Stations.of(line, _own_step(line), line.frame.course)


def find_statics(
    line: Line, constraints: Constraints, setup: Setup, steps: Steps, options: StaticsSearch
) -> Statics:
    """Finds attributes, pilots and statics in turn, until the statics no longer change."""
    stations = stations_of(line)
    dt, period = line.time.d, setup.apertures.period
    largest = (options.maxshift or LARGEST * period) / dt
    if not 0.5 <= largest <= line.time.n / 4:
        raise CrsError(f"maxshift={largest * dt:g} does not fit these traces; give it in seconds")
    solver = _Solver(line, stations, largest, period / dt)
    delays, heights = np.zeros(len(stations.position)), np.full(len(stations.position), np.inf)
    sparse = _sparse(steps, setup)
    moved, traces, change = line, storage.zeros(line.traces.shape), np.inf

    def without(delays: Array) -> Line:
        samples = -np.append(delays, 0)[stations.of_traces].sum(axis=1)
        return replace(line, traces=shifted(line.traces, samples, traces))

    rough = rough_delays(line, stations, setup.surface, period / dt, largest)
    if rough.std() > ROUGH * period / dt:
        # On ground roll the rough delays are nonsense, and may leave no velocity to find.
        with quietly(), suppress(CrsError):
            tried = without(rough)
            again = set_up(tried, constraints, steps)
            after, before = (_coherence(one, constraints, again, steps) for one in (tried, line))
            if after > BETTER * before:
                delays, moved, setup = rough, tried, again
    for count in range(options.niter):
        with quietly():
            if change > SEARCH_AGAIN * period / dt:
                cube = first_attributes(moved, constraints, setup, sparse)
            else:
                cube = setup.searched(cube, partial(_adjusted, moved, steps), steps.stride)
        found, heights = solver.improved(correlations(cube, moved, setup, solver.lags), delays)
        before = change
        change = float(np.append(found - delays, 0)[stations.of_traces[line.order]].sum(1).std())
        delays = found
        log.info("statics, round %d: the traces move by %.2f ms rms", count + 1, 1e3 * change * dt)
        stalled = STALLED * before < change < SEARCH_AGAIN * period / dt
        if change < SETTLED * period / dt or stalled:
            break
        moved = without(delays)
    shifts = 0.0 - _shrunk(delays, heights, period / dt) * dt
    statics = statics_on(line, stations, shifts, heights < CLEAR)
    _report(statics, change * dt if SEARCH_AGAIN * period / dt < change < np.inf else 0)
    return statics


def _sparse(steps: Steps, setup: Setup) -> Steps:
    """The options with half as many nodes as usual, which is enough for pilots."""
    return replace(steps, stride=steps.stride or round(2 * setup.grid().spacing))


def _adjusted(line: Line, steps: Steps, cube: Cube, setup: Setup) -> Cube:
    """The attributes after a small move of the traces."""
    steps = replace(_sparse(steps, setup), passes=2)
    return smooth(optimise(cube, line, setup, steps), setup, steps)


def _coherence(line: Line, constraints: Constraints, setup: Setup, steps: Steps) -> float:
    """The mean semblance of the automatic CMP stack."""
    return float(search_velocities(line, constraints, setup, steps)["coh"].mean(dtype=np.float64))


def _shrunk(delays: Array, heights: Array, period: float) -> Array:
    """The delays, less the share that is only the error of their peaks: a Wiener estimate."""
    errors = (period / (2 * np.pi * np.maximum(heights, CLEAR))) ** 2
    if not (clear := heights >= CLEAR).any():
        return delays
    real = max(np.average((delays**2 - errors)[clear], weights=1 / (errors[clear] + 1e-12)), 0)
    return np.asarray(delays * real / (real + errors + 1e-12))


class _Solver:
    """Turns the traces' correlations into delays of stations. All times are in samples."""

    def __init__(self, line: Line, stations: Stations, largest: float, period: float) -> None:
        self._stations, self._largest = stations, largest
        self._side = int(min(largest, 1.5 * period)) + 1
        self.lags = self._side + int(0.75 * period) + 2
        self._spread = 2 * float(np.ptp(np.quantile(line.h[line.order], (0.01, 0.99))))
        self._ends = [np.ascontiguousarray(end) for end in stations.of_traces.T]

    def improved(self, correlations: Array, delays: Array) -> tuple[Array, Array]:
        """Better delays, from traces that were corrected by these, and the peaks' heights."""
        counts = sum(
            np.bincount(end + 1, correlations.any(axis=1), len(delays) + 1)[1:]
            for end in self._ends
        )
        more, heights = np.zeros((2, len(delays)))
        for end in (0, 1) * SWEEPS:
            sums, own = np.zeros((len(delays), 2 * self._side + 1)), self._stations.receiver == end
            others = np.append(more, 0)[self._ends[1 - end]]
            sum_by_group(correlations, self._ends[end], others, sums)
            lag, height = self._peaks(sums / np.sqrt(np.maximum(counts, 1))[:, None], delays)
            more[own], heights[own] = (lag * (height >= CLEAR))[own], height[own]
        weak = heights < CLEAR
        found = delays + more
        return (found - self._long_waves(found, counts * ~weak)) * ~weak, heights

    def _peaks(self, sums: Array, delays: Array) -> tuple[Array, Array]:
        """Each row's peak. One that is a cycle away has to be clearly higher to win."""
        lags = np.arange(-self._side, self._side + 1)[1:-1]
        total, middle = delays[:, None] + lags, sums[:, 1:-1]
        peak = (middle >= sums[:, :-2]) & (middle > sums[:, 2:]) & (np.abs(total) <= self._largest)
        scores = middle * peak * np.exp(-0.5 * (total / (PRIOR * self._largest)) ** 2)
        best, rows = scores.argmax(axis=1), np.arange(len(sums))
        early, top, late = (sums[rows, best + k] for k in range(3))
        found = scores[rows, best] > 0
        offset = (late - early) / np.where(found, 2 * (2 * top - early - late), np.inf)
        return (lags[best] + offset) * found, top * found

    def _long_waves(self, delays: Array, weights: Array) -> Array:
        """The running mean of the sources' or the receivers' delays, which may be structure."""
        out, width = 0 * delays, LONG * self._spread
        for kind in False, True:
            own = np.flatnonzero(self._stations.receiver == kind)
            x = self._stations.position[own]
            for first in range(0, len(own), AT_ONCE):
                part = slice(first, first + AT_ONCE)
                limits = x[part][[0, -1]] + np.array([-8, 8]) * width  # the Gaussian is 1e-14 there
                around = slice(
                    np.searchsorted(x, limits[0]), np.searchsorted(x, limits[1], "right")
                )
                near = np.exp(-0.5 * ((x[part, None] - x[around]) / width) ** 2)
                near *= weights[own[around]]
                out[own[part]] = near @ delays[own[around]] / (near.sum(axis=1) + 1e-9)
        return out


def _report(statics: Statics, unsettled: float) -> None:
    stations, weak = statics.stations, statics.weak
    for kind, name in (False, "sources"), (True, "receivers"):
        own = stations.receiver == kind
        if (own & ~weak).any():
            log.info("%s: statics of %.1f ms rms", name, 1e3 * statics.shift[own & ~weak].std())
        if (own & weak).any():
            log.warning(
                "%d of %d %s have too little signal, and keep a static of 0: at %s",
                *((own & weak).sum(), own.sum(), name),
                clipped(", ".join(f"{x:.7g}" for x in stations.position[own & weak][:20])),
            )
    if not statics.shift.any() and not weak.all():
        log.warning("no statics stand out from their errors, so no trace is shifted")
    if unsettled:
        log.warning("the statics still change by %.1f ms rms; raise niter=", 1e3 * unsettled)


def statics_on(line: Line, stations: Stations, shifts: Array, weak: Array) -> Statics:
    """Those `Statics`, with what a table of the line's stations has to state."""
    frame = line.frame
    cdps = frame.cdps if frame.by_cdp else None
    place = Frame(frame.track, frame.course, cdps=cdps, by_cdp=frame.by_cdp, unit=frame.unit)
    return Statics(stations, shifts, weak, place)


def _from_table(line: Line, shifts: ArrayLike) -> tuple[Statics, Array]:
    """Each station takes the nearest row of its kind, if that is at the same place."""
    require_interval(line.time)
    rows, frame, conversion = match_table("shifts", shifts, 3, line.frame, line.midpoints)
    step, course = _own_step(line), frame.scaled(conversion.scale).course
    stations = Stations.of(line, step, course)
    on_its_course = course and line.stations is not None
    places = conversion.scale * rows[:, 1] if on_its_course else conversion.positions(rows[:, 1])
    if not np.isin(rows[:, 0], (0, 1)).all():
        raise CrsError("the first column of shifts= is 0 for a source, and 1 for a receiver")
    if (largest := np.abs(rows[:, 2]).max()) > line.time.n * line.time.d / 4:
        raise CrsError(f"shifts= reaches {largest:g} s; if it is in ms, title it shift (ms)")
    shift = np.full(len(stations.position), np.nan)
    for kind in np.unique(rows[:, 0]):
        own, given = stations.receiver == kind, np.c_[places, rows[:, 2]][rows[:, 0] == kind]
        x, values = given[np.argsort(given[:, 0])].T
        nearest = np.searchsorted((x[1:] + x[:-1]) / 2, stations.position[own])
        same = np.abs(x[nearest] - stations.position[own]) <= 2.5 * SAME * step
        shift[own] = np.where(same, values[nearest], np.nan)
    if (absent := np.isnan(shift)).all():
        raise CrsError("no row of shifts= lies at a station; give positions as table= writes them")
    if absent.any():
        log.warning(
            "shifts= has no row for %d of %d stations, which get 0", absent.sum(), len(shift)
        )
    statics = statics_on(line, stations, np.nan_to_num(shift), absent)
    if _has_had(line, rows, statics, step):
        raise CrsError("the line has had the statics of shifts= already; give it as it was before")
    return statics, rows


def _has_had(line: Line, rows: Array, statics: Statics, step: float) -> bool:
    """Whether the line's frame names these rows, even if edited a little, or `tstat` is theirs."""
    for noted in line.frame.applied:
        apart = np.abs(rows[:, None, 1:] - noted)
        if (apart <= (step / 2, 6e-5)).all(axis=2).any(axis=0).mean() > 0.5:
            return True
    if line.statics is None:
        return False
    shifts = statics.of_traces.sum(axis=1)[line.order]
    return bool(np.linalg.norm(line.statics[line.order] - shifts) < 0.15 * np.linalg.norm(shifts))
