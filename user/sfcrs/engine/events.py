"""Keeps the events of each sample distinct, and in order."""

import numpy as np

from sfcrs.common import Array
from sfcrs.kernels import compiled
from sfcrs.model.aperture import APART, Apertures


def by_coherence(panels: dict[str, Array]) -> dict[str, Array]:
    """The panels with each sample's events in order of falling `coh`.

    An event that is absent leaves its share of the stack to the first, and is zero throughout.
    """
    if len(panels["coh"]) == 1:
        return panels
    names, values = list(panels), np.array(list(panels.values()), np.float32)
    stack = names.index("stack") if "stack" in names else -1
    compiled.events.rank(values.reshape(*values.shape[:2], -1), names.index("coh"), stack)
    return dict(zip(names, values, strict=True))


def distinct(dips: Array, present: Array, apertures: Apertures) -> Array:
    """`present` (event, midpoint, time), less the events that repeat an earlier one.

    Operators whose `dips` A are hardly apart gather the same wave, and would count twice.
    """
    kept, apart = np.array(present, order="C"), APART * apertures.dip_resolution
    compiled.events.drop_like_dips(np.ascontiguousarray(dips, np.float64), apart, kept)
    return kept


def distinct_angles(angles: Array, v0: Array, present: Array, apertures: Apertures) -> Array:
    """As `distinct`, from the angles and the (midpoint, 1) near-surface velocity."""
    kept, v0 = np.array(present, order="C"), np.full(present.shape[1], v0[:, 0], np.float64)
    angles, apart = np.ascontiguousarray(angles, np.float32), APART * apertures.dip_resolution
    compiled.events.drop_like_angles(angles, v0, apart, kept)
    return kept
