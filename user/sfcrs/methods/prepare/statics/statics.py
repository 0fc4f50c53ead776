"""Surface-consistent residual statics, with the CRS stack as the pilot.

After Koglin, Mann and Heilmann (2006). Each trace is correlated with its pilot. The correlations of
a station's traces are summed, and their peak is that station's delay.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Generic, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, log, parameters as p, storage
from sfcrs.common.declare import FLOAT, INT, Par, changed, group, options_of, stored, takes
from sfcrs.common.errors import clipped, quietly
from sfcrs.core.setup import Setup
from sfcrs.core.shifting import shifted
from sfcrs.engine.checkpoint import restartable
from sfcrs.methods.options import Muting
from sfcrs.methods.prepare.breaks.mute import Prestack, muted_start
from sfcrs.methods.prepare.statics.model_traces import correlations
from sfcrs.methods.prepare.statics.neighbours import rough_delays
from sfcrs.methods.prepare.statics.solver import CLEAR, Solver, shrunk
from sfcrs.methods.prepare.statics.tables import corrected, from_table, statics_on, stations_of
from sfcrs.methods.search.optim import optimise
from sfcrs.methods.search.smoothing.smooth import smooth
from sfcrs.methods.search.survey.start import Started, SurveySearch
from sfcrs.methods.search.survey.winding import reader_of
from sfcrs.methods.search.velocity.constraints import Constraints
from sfcrs.methods.search.velocity.velocity import search_velocities
from sfcrs.methods.start import Searching, Steps, first_attributes, set_up
from sfcrs.model import Cube, Cube3, Line, Survey
from sfcrs.model.samples import in_brief
from sfcrs.model.stations import Statics, Stations

LARGEST = 1.5  # periods: the default of maxshift
SETTLED = 0.004  # periods rms by which the traces move in the last round
STALLED = 0.85  # a small move that is this share of the one before is only noise
SEARCH_AGAIN = 0.06  # after a larger move, the attributes are searched anew and not just optimised
ROUGH = 0.1  # periods rms, from which the statics between neighbouring traces are tried as a start
BETTER = 1.1  # they are taken if the CMP semblance grows by this factor

# Correlates moved traces, up to so many lags, with pilots whose attributes may be searched anew.
Pilots = Callable[[Line, bool, int], Array]

Shifts = Annotated[
    ArrayLike | None,
    Par(
        stored("table", columns=("receiver", "position", "shift")),
        "shifts to apply, as table= writes them; nothing is then searched",
        auto="found from the data",
    ),
]


class Corrected(NamedTuple, Generic[Prestack]):
    """The line or the survey after its statics, and those."""

    line: Prestack
    statics: Statics

    def __repr__(self) -> str:
        return in_brief(self)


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
def crsstatics(line: Prestack, options: StaticsOptions) -> Corrected[Prestack]:
    """The same traces in the same order, each shifted by its source's and its receiver's static.

    Statics that vary more slowly than the length of the spread cannot be told from structure, and
    are left in the data.
    """
    if options.shifts is not None:
        statics, table = from_table(line, options.shifts)
    elif isinstance(line, Survey):
        statics = _of_survey(line, options)
        table = statics.table
    else:
        quiet, options = muted_start(cast(Line, line), options)
        binned, steps = options.binned(quiet), options.as_steps()
        steps = replace(steps, mix=steps.mix_for(binned))
        constraints = Constraints.of(binned, steps)
        setup = set_up(binned, constraints, steps)
        statics = find_statics(binned, constraints, setup, steps, options)
        table = statics.table
    return Corrected(corrected(line, statics, table), statics)


def find_statics(
    line: Line, constraints: Constraints, setup: Setup, steps: Steps, options: StaticsSearch
) -> Statics:
    """Those of a line. If they ruin every stack, the start comes from neighbouring traces."""
    stations, period, sparse = stations_of(line), setup.period, _sparse(steps, setup)
    rough = rough_delays(line, stations, setup.surface, period, _largest(line, setup, options))
    start, cubes = 0 * rough, list[Cube]()
    if rough.std() > ROUGH * period:
        # On ground roll the rough delays are nonsense, and may leave no velocity to find.
        with quietly(), suppress(CrsError):
            tried = _without(line, stations, rough, None)
            again = set_up(tried, constraints, steps)
            after, before = (_coherence(one, constraints, again, steps) for one in (tried, line))
            if after > BETTER * before:
                start, setup = rough, again

    def pilots(moved: Line, anew: bool, lags: int) -> Array:
        if anew:
            cubes[:] = [first_attributes(moved, constraints, setup, sparse)]
        else:
            cubes[0] = setup.searched(cubes[0], partial(_adjusted, moved, steps), steps.stride)
        return correlations(cubes[0], setup.reader(moved), setup, lags)

    spread = 2 * float(np.ptp(np.quantile(line.h[line.order], (0.01, 0.99))))
    solver = Solver(stations, spread, _largest(line, setup, options), period)
    return statics_on(line, *_in_rounds(line, solver, pilots, start, options.niter))


def _of_survey(survey: Survey, options: StaticsOptions) -> Statics:
    """Its attributes hardly feel a small move, since an aperture has so many stations."""
    if unused := {"x0", "amin"} & set(changed(StaticsOptions, options)):
        raise CrsError(f"{min(unused)}= is for a line, and this is a survey; leave it out")
    start = Started.of(survey, SurveySearch(**options_of(SurveySearch, vars(options))))
    line, setup, stations, cubes = start.line, start.setup, stations_of(survey), list[Cube3]()

    def pilots(moved: Line, anew: bool, lags: int) -> Array:
        if anew:
            cubes[:] = [start.attributes(1, moved.traces, rough=True)[0]]
        return correlations(cubes[0], reader_of(moved, start.survey, setup.settings), setup, lags)

    spread = 4 * float(np.quantile(line.h[line.order], 0.99))
    solver = Solver(stations, spread, _largest(line, setup, options), setup.period)
    delays = np.zeros(len(stations.position))
    return statics_on(survey, *_in_rounds(line, solver, pilots, delays, options.niter))


def _largest(line: Line, setup: Setup, options: StaticsSearch) -> float:
    """The largest static in samples."""
    seconds = options.maxshift or LARGEST * setup.apertures.period
    if not 0.5 <= seconds / line.time.d <= line.time.n / 4:
        raise CrsError(f"maxshift={seconds:g} does not fit these traces; give it in seconds")
    return seconds / line.time.d


def _without(line: Line, stations: Stations, delays: Array, out: Array | None) -> Line:
    samples = -np.append(delays, 0)[stations.of_traces].sum(axis=1)
    return replace(line, traces=shifted(line.traces, samples, out))


def _in_rounds(
    line: Line, solver: Solver, pilots: Pilots, delays: Array, rounds: int
) -> tuple[Stations, Array, Array]:
    """Finds pilots and statics in turn, until they stay. Gives the shifts, and which are weak."""
    stations, period, dt = solver.stations, solver.period, line.time.d
    traces, change = storage.zeros(line.traces.shape), np.inf
    for count in range(rounds):
        moved = _without(line, stations, delays, traces) if delays.any() else line
        with quietly():
            correlated = pilots(moved, change > SEARCH_AGAIN * period, solver.lags)
        (found, heights), before = solver.improved(correlated, delays), change
        change = float(np.append(found - delays, 0)[stations.of_traces[line.order]].sum(1).std())
        delays = found
        log.info("statics, round %d: the traces move by %.2f ms rms", count + 1, 1e3 * change * dt)
        if change < SETTLED * period or STALLED * before < change < SEARCH_AGAIN * period:
            break
    shifts, weak = 0.0 - shrunk(delays, heights, period) * dt, heights < CLEAR
    _report(stations, shifts, weak, change * dt * (change > SEARCH_AGAIN * period))
    return stations, shifts, weak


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


def _report(stations: Stations, shifts: Array, weak: Array, unsettled: float) -> None:
    for kind, name in (False, "sources"), (True, "receivers"):
        own = stations.receiver == kind
        if (own & ~weak).any():
            log.info("%s: statics of %.1f ms rms", name, 1e3 * shifts[own & ~weak].std())
        if (own & weak).any():
            log.warning(
                "%d of %d %s have too little signal, and keep a static of 0: at %s",
                *((own & weak).sum(), own.sum(), name),
                clipped(
                    ", ".join(
                        " ".join(f"{x:.7g}" for x in at) for at in stations.places[own & weak][:20]
                    )
                ),
            )
    if not shifts.any() and not weak.all():
        log.warning("no statics stand out from their errors, so no trace is shifted")
    if unsettled:
        log.warning("the statics still change by %.1f ms rms; raise niter=", 1e3 * unsettled)
