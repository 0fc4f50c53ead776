"""Finds which of the predicted multiples the traces really hold, and their attributes.

Arrays are (slot, midpoint, node). A node has a slot for each of the multiples that share its time.
"""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array
from sfcrs.core.grid import NodeGrid
from sfcrs.core.operators import Operators, Terms
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.prepare.multiples.attributes import prediction
from sfcrs.model import Cube, Line
from sfcrs.model.attributes import Coefficients
from sfcrs.model.bounds import Bounds

SLOTS = 2
APART = 0.75  # periods of moveout at the far offset, from which two events can be told apart
LEEWAY = 0.6  # the same, by which a multiple may differ from its prediction
SHARP = 1.6  # how much higher its semblance is than one period of moveout away
LENGTH = 1.3  # periods on each side of a multiple's peak that belong to it
VOTERS = 6  # midpoints on each side, most of which have to agree
STRETCH = 30  # midpoints on each side, in which at least the share CONFIRMED has to come true
CONFIRMED = 0.3  # of the predicted energy. Less is chance: primaries that fit a prediction


@dataclass(frozen=True, eq=False)
class MultipleSearch:
    """The search on one line, whose largest half-offset is `far`."""

    setup: Setup
    grid: NodeGrid
    far: float
    minsnr: float

    def moveout(self, c: Array, t0: Array | None = None) -> Array:
        """In periods, at the far offset, for the nodes or for the times `t0`."""
        t0 = self.grid.apertures.t0 if t0 is None else t0
        late = np.sqrt(t0**2 + np.maximum(c, 0) * self.far**2)
        return np.asarray((late - t0) / self.setup.apertures.period)

    def _c_beyond(self, c: Array, periods: float) -> Array:
        """The C whose moveout is so many periods more."""
        t0 = self.grid.apertures.t0
        late = t0 + (self.moveout(c) + periods) * self.setup.apertures.period
        return np.asarray((late**2 - t0**2) / self.far**2)

    def operators(self, reader: Reader, chosen: Array, at: Terms) -> Operators:
        """Operators over all offsets, in half the aperture of a plane."""
        width = np.maximum(self.grid.apertures.plane / 2, 2 * abs(reader.midpoints.d))
        return Operators(reader, self.grid.times, chosen, at, width, np.array(2 * self.far))

    def found(self, cube: Cube, line: Line, limits: Array) -> Results:
        """The `coh` of the cube's multiples, or 0 for none, and their `terms`: all A, B and C.

        `limits` is what `least_moveouts` gives.
        """

        def confirm(block: Block, cube: Cube, reader: Reader, limits: Array) -> Results:
            slowest = limits[0]
            strength, start = self._predicted(prediction.primaries_of(cube, self.minsnr), slowest)
            coh, best = self._refined(reader, strength > 0, start)
            coh *= self.moveout(best.c) > slowest
            energies = np.stack([strength**2, strength**2 * (coh > 0)]).sum(axis=(1, 3))
            return self._along_wavelets(coh, best) | {"energies": energies}

        def agree(block: Block, energies: Array, coh: Array) -> Results:
            (predicted, confirmed), present = _sums(energies, block, STRETCH), coh[:1] > 0
            votes, voters = (_sums(one, block, VOTERS) for one in (present, present | True))
            kept = (2 * votes > voters) & (confirmed > CONFIRMED * predicted)[:, None]
            return {"coh": coh[:, block.within] * kept}

        setup = self.setup
        found = setup.run_line(confirm, "multiples", cube, setup.reader(line), limits)
        return found | setup.run_line(
            agree, "comparing", found["energies"], found["coh"], halo=STRETCH
        )

    def least_moveouts(self, cube: Cube) -> Array:
        """(1, midpoint, node): the moveout above which an event can be told from the primaries."""

        def work(block: Block, cube: Cube) -> Results:
            primaries = prediction.primaries_of(cube, self.minsnr)
            trends = prediction.primary_trend(primaries, self.grid.apertures.t0)
            trend = _medians(trends, block, VOTERS)
            return {"least": self.moveout(4 / np.maximum(trend[None], 1e-30)) + APART}

        return self.setup.run_line(work, "primaries", cube, halo=VOTERS)["least"]

    def _predicted(
        self, primaries: prediction.Reflections, slowest: Array
    ) -> tuple[Array, Coefficients]:
        """The strength and the operator of each multiple, at the node nearest to its time."""
        t0 = self.grid.apertures.t0
        events = prediction.multiples_of(primaries, self.setup.time.last)
        node = np.searchsorted((t0[1:] + t0[:-1]) / 2, events.t)
        ix = np.arange(len(node))[:, None] + 0 * node
        c = events.c * t0[node] / events.t
        moveout = self.moveout(c, t0[node])
        strength = events.strength * (moveout > slowest[ix, node] - LEEWAY)
        found = np.zeros((5, SLOTS, *slowest.shape))
        for slot in range(SLOTS):
            np.maximum.at(found[0, slot], (ix, node), strength)
            best = (strength > 0) & (strength == found[0, slot, ix, node])
            for values, given in zip(
                found[1:, slot], (events.a, events.b, c, moveout), strict=True
            ):
                values[ix[best], node[best]] = given[best]
            strength = strength * (np.abs(moveout - found[4, slot, ix, node]) > APART)
        return found[0], Coefficients(*found[1:4])

    def _refined(
        self, reader: Reader, chosen: Array, start: Coefficients
    ) -> tuple[Array, Coefficients]:
        """The best operators near the predicted ones, and their semblance if its peak is sharp."""
        operators = self.operators(reader, chosen, start)
        low, high = (self._c_beyond(start.c, side * LEEWAY) for side in (-1, 1))
        slack = 2 * self.grid.apertures.dip_resolution
        operators.bound(Bounds(start.a - slack, start.a + slack, low, high))
        operators.gauss_newton(6, operators.search("c", low, high, np.array(self.far), 1 / 6))
        found = operators.found()
        coh, best, chosen = found.coh, found.operator, chosen & (found.strength >= self.minsnr)
        for side in -1, 1:
            other = self.operators(reader, chosen, best._replace(c=self._c_beyond(best.c, side)))
            other.measure()
            chosen &= coh > SHARP * other.panel("coh")
        return coh * chosen, best

    def _along_wavelets(self, coh: Array, found: Coefficients) -> Results:
        """Each multiple's attributes at all nodes of its wavelet, the most coherent first."""
        t0, period = self.grid.apertures.t0, self.setup.period
        reach = round(LENGTH * period / self.grid.spacing)
        at = np.arange(len(t0)) + np.arange(-reach, reach + 1)[:, None]
        inside, at = (at >= 0) & (at < len(t0)), at.clip(0, len(t0) - 1)

        def offers(values: Array, scale: Array | float = 1.0) -> Array:
            return np.concatenate((values[..., at] * scale).swapaxes(1, 2))

        # B and C grow with time along a wavelet, which keeps it from being stretched.
        values = {"coh": offers(coh, inside), "a": offers(found.a)}
        values |= {"b": offers(found.b, t0 / t0[at]), "c": offers(found.c, t0 / t0[at])}
        slots, moveouts = [], self.moveout(values["c"])
        for _ in range(SLOTS):
            best = values["coh"].argmax(axis=0)[None]
            slots.append({name: np.take_along_axis(v, best, 0)[0] for name, v in values.items()})
            values["coh"] = values["coh"] * (
                np.abs(moveouts - self.moveout(slots[-1]["c"])) > APART
            )
        terms = np.array([slot[name] for name in "abc" for slot in slots])
        return {"terms": terms, "coh": np.array([slot["coh"] for slot in slots])}


def _sums(values: Array, block: Block, reach: int) -> Array:
    """For each inner midpoint, the sum of the outer `values` (on axis 1) within `reach`."""
    own = range(block.first, block.first + block.size)
    return np.stack([values[:, max(k - reach, 0) : k + reach + 1].sum(axis=1) for k in own], axis=1)


def _medians(values: Array, block: Block, reach: int) -> Array:
    """As `_sums`, but the medians, and with the midpoints on axis 0."""
    near = block.first + np.arange(block.size)[:, None] + np.arange(-reach, reach + 1)
    inside = (near >= 0) & (near < len(values))
    ordered = np.sort(np.where(inside[..., None], values[near * inside], np.inf), axis=1)
    own, count = np.arange(block.size), inside.sum(axis=1)
    return np.asarray(ordered[own, (count - 1) // 2] + ordered[own, count // 2]) / 2
