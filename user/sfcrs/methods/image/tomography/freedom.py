"""How much change along the line the picks can bear, and how uncertain they leave the model.

Picks within a spread share their traces, and so their errors. A model that follows those errors
fits well, and has vertical stripes. It is found out by picks that it has not seen.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sfcrs.common import Array, storage
from sfcrs.methods.image.banded import solved
from sfcrs.methods.image.splines import Splines
from sfcrs.methods.image.tomography.priors import Priors
from sfcrs.model import Section

STIFFNESSES = 1.0, 3.0, 10.0, 30.0, 100.0
FOLDS = 4  # every fourth stretch of the line is left out at a time
FEWEST = 8  # stretches
DRAWS = 48  # of models, whose scatter is the uncertainty


class Linearised(NamedTuple):
    """The picks' `misfits` at the `knots`, and their `derivatives`, in units of their errors."""

    knots: Array
    misfits: Array
    derivatives: sparse.csr_array


def stretches_of(picks: Array) -> Array:
    """A number for each pick, which it shares with those within the same spread's length."""
    x = picks["x"] - picks["x"].min()
    length = min(2 * np.median(picks["h2"]), 1.001 * x.max() / FEWEST) or 1.0
    return np.asarray(np.unique(x // length, return_inverse=True)[1])


def stiffness_for(fit: Linearised, priors: Priors, stretches: Array) -> float:
    """The greatest that predicts unseen stretches as well as the best, within a standard error."""
    errors = np.zeros((len(STIFFNESSES), len(stretches)))
    stiff = map(priors.stiffer, STIFFNESSES)
    trials = [(one.rows.T @ one.rows, one.rows.T @ one.misfits(fit.knots)) for one in stiff]
    for fold in range(FOLDS):
        unseen = stretches % FOLDS == fold
        seen = fit.derivatives[np.flatnonzero(~unseen)]
        normal, slope = seen.T @ seen, seen.T @ fit.misfits[~unseen]
        for error, (held, pull) in zip(errors, trials, strict=True):
            change = solved(normal + held, slope + pull)
            error[unseen] = np.abs(fit.misfits - fit.derivatives @ change)[unseen]
    sums = np.array([np.bincount(stretches, error) for error in errors])
    worse = sums - sums[sums.sum(axis=1).argmin()]
    good = worse.mean(axis=1) <= worse.std(axis=1) / np.sqrt(worse.shape[1])
    return STIFFNESSES[np.flatnonzero(good)[-1]]


def deviations(fit: Linearised, priors: Priors, picks: Array) -> Array:
    """(draw, knots): what other errors of the picks, and other earths, would change in the model.

    Each pick has an error of its own, one of its stretch, and one of its layer of time.
    """
    rng, layers = np.random.default_rng(0), (FEWEST * picks["t0"] / picks["t0"].max()).astype(int)
    shared = np.arange(len(picks)), stretches_of(picks), layers
    errors = np.sum([rng.standard_normal((one.max() + 1, DRAWS))[one] for one in shared], axis=0)
    data, rows = fit.derivatives, priors.rows
    right = data.T @ errors + rows.T @ rng.standard_normal((rows.shape[0], DRAWS))
    found = solved(data.T @ data + rows.T @ rows, right)
    return np.asarray(found.T.reshape(DRAWS, *fit.knots.shape))


def uncertainty(
    changes: Array, splines: Splines, velocity: Section, floor: Array
) -> tuple[Array, Array]:
    """The standard deviations of the velocity, and of a flat reflector's depth, below a `floor`."""
    x, z = velocity.midpoints.values, velocity.time.values
    of_velocity, of_depth = storage.zeros(velocity.data.shape), storage.zeros(velocity.data.shape)
    across, down = splines.across(x), (changes @ splines.down(z).toarray().T).transpose(1, 0, 2)
    down = down.reshape(len(down), -1).astype(np.float32)
    for rows in storage.chunks(len(x), len(changes) * len(z)):
        speeds, rock = velocity.data[rows, None], z >= floor[rows, None, None]
        off = rock * (across[rows].astype(np.float32) @ down).reshape(len(rock), -1, len(z))
        moved = speeds * np.cumsum(off / speeds**2, axis=2) * velocity.time.d
        of_velocity[rows], of_depth[rows] = (np.sqrt((v**2).mean(axis=1)) for v in (off, moved))
    return of_velocity, of_depth
