"""Carries a section on beyond its last trace, by linear prediction at each frequency."""

import numpy as np

from sfcrs.common import Array

ORDER, FITTED = 6, 24  # dips that are told apart, and traces that they are learnt from


def continued(spectra: Array, count: int) -> Array:
    """`count` more rows of the (trace, frequency) `spectra`, which fade to nothing."""
    known = spectra[-FITTED:].astype(np.complex128)
    errors = _burg(known, min(ORDER, len(known) // 3))
    order = len(errors) - 1
    rows = np.concatenate([known, np.zeros((count, known.shape[1]))])
    for row in range(len(known), len(rows)):
        rows[row] = -(errors[:0:-1] * rows[row - order : row]).sum(axis=0)
    fade = np.cos(np.pi / 2 * np.arange(1, count + 1) / (count + 1)) ** 2
    return rows[len(known) :] * fade[:, None]


def _burg(rows: Array, order: int) -> Array:
    """Each column's prediction-error filter. Burg's is stable, so no prediction grows unbounded."""
    errors = np.zeros((order + 1, rows.shape[1]), complex)
    errors[0], forward, backward = 1, rows, rows
    for k in range(1, order + 1):
        forward, backward = forward[1:], backward[:-1]
        power = (np.abs(forward) ** 2 + np.abs(backward) ** 2).sum(axis=0)
        reflection = -2 * (forward * backward.conj()).sum(axis=0) / np.where(power > 0, power, 1)
        forward, backward = forward + reflection * backward, backward + reflection.conj() * forward
        errors[: k + 1] += reflection * errors[k::-1].conj()
    return errors
