"""The smoothest interval velocity in time whose rms velocities fit some picks.

The unknowns are the logarithms of the squared velocity at the knots of a spline, so it cannot turn
imaginary. Picks that do not fit count less, and slow ones least: they are mostly multiples.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sfcrs.common import Array
from sfcrs.methods.image.banded import solved
from sfcrs.methods.image.splines import Splines
from sfcrs.methods.image.velocity.kinds import integral
from sfcrs.model import Axis

ERROR = 0.02  # of a good pick's squared velocity
OUTLIER = 1.5, 3.0  # errors by which a slow and a fast pick are off when they count half
# The logarithm of the squared velocity is expected to wander by so much in as long a time again,
# and over a length of the spread.
DOWN, ALONG = 0.5, 0.015
BENDS = 3.0  # times less in its slope: shorter waves in the picks come from the rays
ASTRAY = 3.0  # and to stay within this of the start
# Layers add -(S - 1) x^4 / (4 t^2 v^4) to the squared time, where S is the mean of v^4 over the
# square of that of v^2. A hyperbola fitted to tapered offsets takes this much of it for v^2.
LONG = 0.16
ROUNDS, FINE = 10, 200  # of the fit, and the samples of its integrals


class Picks(NamedTuple):
    """Velocities at some places and times, each with a `weight` near 1.

    They were measured with offsets up to `reach`, over which the moveout is no exact hyperbola.
    """

    x: Array
    t: Array
    velocity: Array
    weight: Array
    reach: Array


@dataclass(frozen=True, eq=False)
class Fit:
    """The `splines` span midpoint and time. Along the line, little changes within a `length`."""

    splines: Splines
    length: float

    def _stiffness(self) -> sparse.csr_array:
        splines, (_, last) = self.splines, self.splines.ranges[1]
        cell, times = splines.x.d * splines.z.d, (splines.places()[1] + last / 10).clip(last / 10)
        down = np.sqrt(np.tile(times[1:], splines.x.n) * cell / self.length) / DOWN
        along = np.sqrt(cell * self.length / last) / ALONG
        rows = sparse.vstack(
            [
                sparse.diags_array(down) @ splines.derivative(0, 1),
                along * splines.derivative(1, 0),
                along * BENDS * self.length * splines.derivative(2, 0),
            ]
        )
        return sparse.csr_array(rows.T @ rows)

    def _sums(self, x: Array, t: Array) -> sparse.csr_array:
        """The matrix that gives the integral of the splines down to each of these points."""
        splines, last = self.splines, self.splines.ranges[1][1]
        fine = Axis(FINE + 1, last / FINE)
        whole = integral(splines.down(fine.values).toarray().T, fine)
        sums = np.transpose([np.interp(t, fine.values, own) for own in whole])
        across = splines.across(x)  # four knots to a row
        columns = across.indices.reshape(-1, 4, 1) * splines.z.n + np.arange(splines.z.n)
        values = across.data.reshape(-1, 4, 1) * sums[:, None]
        shape = len(t), math.prod(splines.shape)
        found = sparse.csr_array(
            (values.ravel(), columns.ravel(), splines.z.n * across.indptr), shape
        )
        found.eliminate_zeros()
        return found

    def interval(self, picks: Picks, start: Array, water: Array, v0: float) -> tuple[Array, Array]:
        """The squared velocities at the knots, and the share of its weight that each pick keeps.

        `start` has those velocities for one midpoint. Each pick lies under so much time of `water`
        at `v0`, in which the splines do not count.
        """
        water = np.minimum(water, picks.t)
        sums, stiffness = (
            self._sums(picks.x, picks.t) - self._sums(picks.x, water),
            self._stiffness(),
        )
        first = np.tile(np.log(start**2), self.splines.x.n)
        held, knots = 1 / (ASTRAY**2 * self.splines.z.n), first.copy()
        for count in range(ROUNDS):
            squares = sums @ np.exp(knots) + water * v0**2
            uneven = picks.t * (sums @ np.exp(2 * knots) + water * v0**4) / squares**2 - 1
            faster = 1 + LONG * uneven * np.minimum(picks.reach**2 / (squares * picks.t), 4)
            misfits = np.log(picks.t * picks.velocity**2 / (squares * faster))
            shares = _shares(misfits / max(ERROR, ERROR * 2 ** (3 - count)))
            rows = sparse.diags_array(1 / squares) @ sums @ sparse.diags_array(np.exp(knots))
            weighted = sparse.diags_array(picks.weight * shares / ERROR**2) @ rows
            normal = rows.T @ weighted + stiffness + held * sparse.eye_array(len(knots))
            slope = weighted.T @ misfits - stiffness @ knots - held * (knots - first)
            knots += solved(normal, slope).clip(-0.7, 0.7)
        return np.exp(knots).reshape(self.splines.shape), shares

    def smooth(self, picks: Picks) -> Array:
        """The knots of a field that follows the logarithms of the picks, and is 0 far from them."""
        rows, values = self.splines.at(picks.x, picks.t), np.log(picks.velocity)
        rest = self._stiffness() / 4 + sparse.eye_array(rows.shape[1])
        shares = np.ones(len(values))
        for _ in range(3):
            weighted = sparse.diags_array(picks.weight * shares / ERROR**2) @ rows
            knots = solved(rows.T @ weighted + rest, weighted.T @ values)
            shares = _shares((values - rows @ knots) / ERROR)
        return np.asarray(knots.reshape(self.splines.shape))


def _shares(misfits: Array) -> Array:
    return np.asarray(1 / (1 + (misfits / np.where(misfits < 0, *OUTLIER)) ** 2))
