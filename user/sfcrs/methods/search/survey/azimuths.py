"""Which of the eight attributes a survey's geometry determines, and values for the others.

The moveout h'Ch is linear in cxx, cxy and cyy. The eigenvectors of the normal equations for those
three are the parts of C. Offsets along a single azimuth determine only one of them.
"""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array
from sfcrs.methods.search.conflicts.hidden import DIP_EFFECT
from sfcrs.model import Bins
from sfcrs.model.formulas import DIPS, B, C

# A part of C counts as determined if the offsets give it this share of the best part's weight.
# Its error is then less than six times as large.
DETERMINED = 0.03
SCALE = np.array([1, np.sqrt(2), 1])  # on xx, xy and yy: it makes them an orthonormal basis
UNIT = np.array([1.0, 0.0, 1.0])  # the unit matrix
FEWEST_BINS = 3  # that a dip needs


@dataclass(frozen=True, eq=False)
class Coverage:
    """`parts` has a row xx, xy, yy for each part of C that is determined, the best one first.

    `weights` are their eigenvalues: the mean squared effects on the moveout of a unit offset.
    `mean` averages xx, xy and yy as a velocity scan does that knows no azimuth. `free` says which
    of the DIPS and of the three terms of B the bins determine.
    """

    parts: Array
    weights: Array
    mean: Array
    free: Array

    @classmethod
    def of(cls, hx: Array, hy: Array, bins: Bins) -> "Coverage":
        """From the half-offsets of the live traces."""
        terms = np.array([hx * hx, hx * hy, hy * hy], np.float64) * SCALE[:, None]
        squares = terms[0] + terms[2]
        weights, vectors = np.linalg.eigh(terms @ terms.T / (squares @ squares))
        kept = np.flatnonzero(weights >= DETERMINED * weights[-1])[::-1]
        x, y = bins.x.n >= FEWEST_BINS, bins.y.n >= FEWEST_BINS
        mean = terms @ squares / (squares @ squares) * SCALE
        return cls(vectors.T[kept] / SCALE, weights[kept], mean, np.array([x, y, x, x and y, y]))

    @property
    def azimuth(self) -> float:
        """The prevailing direction of the offsets, in degrees from x towards y."""
        return float(np.degrees(np.arctan2(self.mean[1], self.mean[0] - self.mean[2]) / 2))

    def ellipse(self, dips: Array, c: Array) -> Array:
        """The three terms of C that suit these dips, and give the moveout `c` on average.

        A dip raises the stacking velocity along itself, and leaves that along the strike.
        """
        effect = dip_effect(dips)
        return np.multiply.outer(UNIT, c + _weighted(self.mean, effect)) - effect

    def completed(self, values: Array) -> Array:
        """The coefficients, with those parts replaced that the geometry leaves open."""
        values = np.array(values)
        values[: B.stop][~self.free] = 0
        if len(self.parts) < 3:
            c = values[C]
            expected = self.ellipse(values[DIPS], _weighted(self.mean, c))
            known = (
                np.multiply.outer(one, _weighted(one * SCALE**2, c - expected))
                for one in self.parts
            )
            values[C] = expected + sum(known)
        return values


def dip_effect(dips: Array) -> Array:
    """What these two dips take away from the three terms of C."""
    px, py = dips
    return DIP_EFFECT * np.array([px * px, px * py, py * py])


def _weighted(weights: Array, terms: Array) -> Array:
    return np.asarray(weights[0] * terms[0] + weights[1] * terms[1] + weights[2] * terms[2])
