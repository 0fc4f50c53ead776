"""Removes surface multiples, by the prediction that suits the line."""

from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np

from sfcrs.common import Array, CrsError, log, parameters as p, storage
from sfcrs.common.declare import Par, choice, group, takes
from sfcrs.common.errors import quietly
from sfcrs.common.threads import in_pieces
from sfcrs.core.setup import Setup
from sfcrs.core.shifting import live_samples
from sfcrs.engine.checkpoint import restartable
from sfcrs.methods.prepare.multiples.attributes.attributes import confirmed_multiples
from sfcrs.methods.prepare.multiples.srme.srme import Predicted, predicted_multiples
from sfcrs.methods.prepare.multiples.srme.stations import Stations
from sfcrs.methods.search.velocity.constraints import Constraints
from sfcrs.methods.start import Searching, Steps, set_up
from sfcrs.model import Line, Surface
from sfcrs.model.attributes import least_snr

TRIAL = 32  # midpoints on which the attributes are tried, after the prediction from the traces
MORE = (
    0.25  # of what that removes there: then both are used. Beyond all of it, the attributes alone
)
SHOWN = 3  # stretches of the line that a warning names


class Demultipled(NamedTuple):
    """The line without its multiples, and a line of what was removed."""

    line: Line
    removed: Line


@group
class Demultiple(Searching):
    """The options of `crsdemultiple`."""

    method: Annotated[
        str | None,
        Par(
            choice("srme", "attributes", "both"),
            "predict the multiples from the traces, from their CRS attributes, or in both ways",
            auto="srme if the geometry allows it, and attributes where they remove more",
        ),
    ] = None
    minsnr: p.MinSnr = None
    checkpoint: p.Checkpoint = None


@takes(Demultiple)
@restartable
def crsdemultiple(line: Line, options: Demultiple) -> Demultipled:
    """The same traces in the same order, less their surface multiples.

    Convolved with each other, the traces of a streamer predict them under any sea floor. Single
    gathers and sparse lines have them predicted from their CRS attributes.
    """
    binned, steps, method = options.binned(line), options.as_steps(), options.method
    steps = replace(steps, mix=steps.mix_for(binned), dynamic=True)
    setup = set_up(binned, Constraints.of(binned, steps), steps)
    minsnr, removed = least_snr(line.frame, options.minsnr), storage.zeros(line.traces.shape)
    clean, predicted = binned, None if method == "attributes" else _from_traces(line, setup, method)
    if method is None and predicted:
        more = _found_in_the_rest(binned, predicted.multiples, setup, steps, minsnr)
        method = "attributes" if more > 1 else "both" if more > MORE else "srme"
    if predicted and method != "attributes":
        clean = _less(clean, predicted.multiples, removed, "srme")
        _warn_of_misfits(predicted)
    if method != "srme":
        if (found := confirmed_multiples(clean, setup, steps, minsnr)) is None:
            log.info("the attributes find no multiple that is slower than the primaries")
        else:
            clean = _less(clean, found, removed, "attributes")
    if clean is binned:
        log.warning("no surface multiple was found; nothing is removed")
    return Demultipled(replace(line, traces=clean.traces), replace(line, traces=removed))


def _from_traces(line: Line, setup: Setup, asked: str | None) -> Predicted | None:
    stations = Stations(line, float(setup.surface.v0.mean()), setup.apertures.period)
    lack = "it lies on hills" if setup.surface.elevation is not None else stations.unfit()
    if lack and asked:
        raise CrsError(f"method={asked} does not suit the line: {lack}; give method=attributes")
    if lack:
        log.info("srme does not suit the line: %s", lack)
    elif not (found := predicted_multiples(stations, forced=bool(asked))):
        log.info("the traces do not hold what srme predicts")
    return None if lack else found


def _less(line: Line, multiples: Array, removed: Array, method: str) -> Line:
    """The line without these `multiples`, which are added to `removed`. Mutes stay zero."""
    clean = storage.zeros(line.traces.shape)

    def subtract(rows: slice) -> Array:
        own = multiples[rows] * live_samples(traces := line.traces[rows])
        clean[rows] = traces - own
        removed[rows] += own
        return np.array([_energy(own), _energy(traces[line.peaks[rows] > 0])])

    gone, whole = np.sum(in_pieces(subtract, clean.shape, "subtracting"), axis=0)
    log.info(
        "method=%s has removed multiples with %.3g %% of the energy", method, 100 * gone / whole
    )
    return replace(line, traces=clean)


def _found_in_the_rest(
    line: Line, removed: Array, setup: Setup, steps: Steps, minsnr: float
) -> float:
    """The energy that the attributes find in the middle of the line, over that of `removed`."""
    grid, middle = line.midpoints, line.x[line.order[len(line.order) // 2]]
    count = min(TRIAL, grid.n)
    first = int(np.clip(round((middle - grid.o) / grid.d) - count // 2, 0, grid.n - count))
    grid = replace(grid, n=count, o=grid.o + first * grid.d)
    if not (rows := line.between(*sorted((grid.o, grid.last)))).size:
        return 0.0
    piece = Line(
        line.traces[rows] - removed[rows] * live_samples(line.traces[rows]),
        line.time,
        line.x[rows],
        line.h[rows],
        grid,
        frame=line.frame,
    )
    flat = Setup.of(setup.settings, line.time, Surface.of(grid, setup.surface.typical_v0))
    with quietly():
        found = confirmed_multiples(piece, flat, steps, minsnr)
    return 0.0 if found is None else _energy(found) / (_energy(removed[rows]) + 1e-300)


def _energy(traces: Array) -> float:
    return float(np.einsum("ij,ij->", traces, traces, dtype=np.float64))


def _warn_of_misfits(predicted: Predicted) -> None:
    edges = np.flatnonzero(np.diff(predicted.poorly, prepend=False, append=False)).reshape(-1, 2)
    if parts := [f"{a:.6g} to {b:.6g}" for a, b in predicted.places[edges - np.arange(2)]]:
        where = ", ".join(parts[:SHOWN]) + (" and elsewhere" if len(parts) > SHOWN else "")
        log.warning("multiples stay from about %s, where their prediction fits poorly", where)
