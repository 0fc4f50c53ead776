"""The rounds of prediction and matching, after Verschuur, Berkhout and Wapenaar.

Each round convolves the traces with the primaries that the round before has left.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from sfcrs.common import Array, log
from sfcrs.common.arrays import spread
from sfcrs.common.threads import each
from sfcrs.engine import Block, Results
from sfcrs.engine.runner import blocks_of, run_line
from sfcrs.methods.prepare.multiples.srme import matching
from sfcrs.methods.prepare.multiples.srme.convolution import Convolution, Legs
from sfcrs.methods.prepare.multiples.srme.stations import Stations

SHOTS, TRACES = 20, 48  # so many shots, and traces of each, give the filters
GROUP = 8  # shots that are predicted at a time
ROUNDS = 6
WORTH = 0.02  # a further round has to remove so much more of the weighted energy
LATE, CHANCE = 5, 3.0  # it has to remove CHANCE times as much as it would so many periods late
ALIKE = 0.5  # and to correlate so well with the traces, where it is strong
FITS = 0.6  # of the predicted amplitude: where less is found in the traces, the prediction is wrong


class Predicted(NamedTuple):
    """The `multiples` of each trace, and whether they fit `poorly` at some `places`."""

    multiples: Array
    poorly: Array
    places: Array


class Shots(NamedTuple):
    """The `traces` (1, station, offset, time), and the `multiples` that are known so far.

    A fit takes each trace from its sample `fitted_from` on. That is infinite if none was recorded.
    """

    traces: Array
    fitted_from: Array
    multiples: Array | None = None

    def primaries(self, own: slice, width: int | None = None) -> Array:
        """What is left of some stations' first offsets."""
        traces = self.traces[0, own, :width]
        return traces if self.multiples is None else traces - self.multiples[0, own, :width]

    def sample(self) -> list[int]:
        """The stations that stand for the line."""
        counts = np.isfinite(self.fitted_from[0]).sum(axis=1)
        full = np.flatnonzero(counts > counts.max() / 2)
        return list(full[spread(len(full), SHOTS)])

    def live(self, own: slice) -> Array:
        """Their samples that a fit takes."""
        late = np.arange(self.traces.shape[-1]) >= self.fitted_from[0, own, :, None]
        return np.asarray(late & (self.traces[0, own] != 0))


@dataclass(frozen=True, eq=False)
class Predictor:
    """The steps of a round, for a `period` in samples."""

    convolution: Convolution
    period: float

    def _outward(self, shots: Shots, own: slice) -> Array:
        beyond = self.convolution.beyond
        near = shots.primaries(slice(own.start, own.stop + beyond), beyond + 1)
        return self.convolution.outward(near)

    def filters(self, shots: Shots, legs: Legs, delay: int = 0) -> tuple[Array, float]:
        """Those that fit a sample of the shots best, and the share that they remove.

        With the prediction late by a `delay`, that is what it would remove by chance.
        """
        convolution, lag, stride = self.convolution, self.convolution.lag, self.convolution.stride
        lags = stride * np.arange(-(lag // stride), lag // stride + 1)

        def products(station: int) -> Array:
            own, rows = (
                slice(station, station + 1),
                np.flatnonzero(shots.fitted_from[0, station] < np.inf),
            )
            primaries, rows = shots.primaries(own), rows[spread(len(rows), TRACES)]
            first = convolution.first_legs(primaries, self._outward(shots, own))
            terms = np.array([convolution.joined(term, legs, station)[0, rows] for term in first])
            terms = np.pad(terms, ((0, 0), (0, 0), (delay, 0)))[..., : terms.shape[-1]]
            weights = matching.weights_of(primaries[0, rows], shots.live(own)[0, rows], self.period)
            return matching.normal_equations(terms, shots.traces[0, station, rows], weights, lags)

        found = list(each(products, shots.sample(), "matching"))
        filters = np.zeros((2, 2 * lag + 1))
        filters[:, lag + lags], share = matching.best_filters(np.sum(found, axis=0))
        return filters, share

    def predicted(self, filters: Array, block: Block, shots: Shots, legs: Legs) -> Results:
        """The multiples of a block."""
        convolution, outward = self.convolution, self._outward(shots, block.within)
        out = np.empty((1, block.size, *shots.traces.shape[2:]), np.float32)
        for k in range(0, block.size, GROUP):
            own = slice(block.first + k, block.first + min(k + GROUP, block.size))
            first = convolution.first_legs(shots.primaries(own), outward[k:])
            out[0, k : k + GROUP] = convolution.joined(
                convolution.filtered(first, filters), legs, own.start
            )
        return {"multiples": out}

    def likeness(self, shots: Shots) -> float:
        """The correlation of the traces with their multiples, weighted by the energy of those."""
        sums = np.zeros((2, 2))
        for station in shots.sample():
            own = slice(station, station + 1)
            traces, multiples = shots.traces[0, own], shots.traces[0, own] - shots.primaries(own)
            weights = uniform_filter1d(multiples**2, max(round(self.period), 1)) * shots.live(own)
            both = np.array([traces.ravel(), multiples.ravel()], np.float64)
            sums += (both * weights.ravel()) @ both.T
        return float(sums[0, 1] / np.sqrt(sums[0, 0] * sums[1, 1] + 1e-300))

    def matched(self, block: Block, shots: Shots, multiples: Array) -> Results:
        """Those, fitted to the traces around each sample."""
        fitted, gains = matching.locally_matched(
            multiples[0], shots.traces[0], shots.live(slice(None)), self.period
        )
        return {"multiples": fitted[None, block.within], "gains": gains[None, block.within]}


def predicted_multiples(stations: Stations, *, forced: bool) -> Predicted | None:
    """None if the traces do not hold what is predicted, unless that is `forced`."""
    line, (count, width), period = stations.line, stations.recorded.shape, stations.period
    scale = float(2.0 ** np.round(np.log2(np.median(line.peaks[line.order]))))  # for the squares
    shots, time = Shots(stations.filled(1 / scale)[None], stations.below_floor()[None]), line.time
    sample = shots.traces[0][np.ix_(spread(count, SHOTS), spread(width, TRACES))].reshape(
        -1, time.n
    )
    shallow = float(np.quantile(stations.water.times, 0.1))
    convolution = Convolution(sample, time, period, stations.step / stations.v0, width, shallow)
    predictor = Predictor(convolution, period / time.d)

    def transform(block: Block, traces: Array) -> Results:
        return convolution.second_legs(traces[0])._asdict()

    legs = Legs(**run_line(transform, "transforming", blocks_of(count), shots.traces))
    late = round(LATE * period / time.d)
    before = 0.0 if forced else CHANCE * predictor.filters(shots, legs, late)[1]
    for number in range(1, ROUNDS + 1):
        filters, share = predictor.filters(shots, legs)
        if share <= (1 + WORTH) * before:
            break
        log.info(
            "round %d of the prediction fits %.0f %% of the weighted energy", number, 100 * share
        )
        work, before = partial(predictor.predicted, filters), share
        shots = shots._replace(**run_line(work, "predicting", blocks_of(count, width), shots, legs))
    if shots.multiples is None or (not forced and predictor.likeness(shots) < ALIKE):
        return None
    del legs
    blocks, rest = blocks_of(count, matching.HALO), shots._replace(multiples=None)
    fitted = run_line(predictor.matched, "matching", blocks, rest, shots.multiples)
    poor = (fitted["gains"][0] < FITS) & stations.recorded.any(axis=1)
    places = stations.position(np.arange(count) - width / 4)  # the middle of their midpoints
    return Predicted(stations.at_traces(fitted["multiples"][0], scale), poor, places)
