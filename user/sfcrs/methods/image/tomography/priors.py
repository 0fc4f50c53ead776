"""What bears on the model besides the picks: its smoothness, its start and known velocities."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from sfcrs.common import Array
from sfcrs.methods.image.splines import Splines

# The model is expected to bend by this share of its velocity within its depth. It is also held,
# much more weakly, to no change along the line, and to the start.
BENDING, SIDEWAYS, ASTRAY = 0.5, 0.3, 1.0


class KnownVelocities(NamedTuple):
    """Velocities at some places, each with its relative error."""

    x: Array
    z: Array
    velocity: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Priors:
    """Equations for the flattened knots, in units of their errors. `wanted` is their right side.

    `powers` say how the weight of each row grows with the stiffness along the line. The mixed
    derivative has less, or a stiff model would draw a lens out into a column.
    """

    rows: sparse.csr_array
    wanted: Array
    powers: Array

    @classmethod
    def of(cls, splines: Splines, start: Array, known: KnownVelocities, damping: float) -> Self:
        """For the knots of a `start`."""
        depth, typical = splines.z.d * (splines.z.n - 3), float(np.median(start))
        # Each row stands for a cell. So the sums are integrals, whatever the knots' spacing.
        cell = damping * math.sqrt(splines.x.d * splines.z.d) / (depth * typical)
        bending = cell * depth**2 / BENDING
        smooth = [
            bending * splines.derivative(2, 0),
            math.sqrt(2) * bending * splines.derivative(1, 1),
            cell * depth / SIDEWAYS * splines.derivative(1, 0),
            bending * splines.derivative(0, 2),
        ]
        sureness = sparse.diags_array(1 / (known.error * known.velocity))
        held = [cell / ASTRAY * splines.derivative(0, 0), sureness @ splines.at(known.x, known.z)]
        counts = [one.shape[0] for one in smooth]
        wanted = np.r_[np.zeros(sum(counts)), cell / ASTRAY * start.ravel(), 1 / known.error]
        powers = np.repeat([1, 0.75, 1, 0, 0, 0.5], [*counts, start.size, len(known.x)])
        return cls(sparse.csr_array(sparse.vstack(smooth + held)), wanted, powers)

    def stiffer(self, factor: float) -> "Priors":
        """With so many times less change along the line. Known velocities still have to hold."""
        factors = factor**self.powers
        return Priors(sparse.diags_array(factors) @ self.rows, factors * self.wanted, self.powers)

    def misfits(self, knots: Array) -> Array:
        """By how much these knots miss each equation."""
        return np.asarray(self.rows @ knots.ravel() - self.wanted)
