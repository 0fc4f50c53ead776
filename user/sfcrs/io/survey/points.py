"""Where the source and the receiver of each trace were."""

from typing import NamedTuple

import numpy as np

from sfcrs.common import Array

# One array for each fact that is known, with NaN for the traces of which it is not. The names are
# x, y, elevation, depth, datum, water (its depth), station, and static and uphole (in ms).
Points = dict[str, Array]


class Placed(NamedTuple):
    """The two ends of every trace, and their unit of length if it is stated.

    `kinds` has the `trid` of the traces of which the survey tells it, and 0 for the others.
    """

    sources: Points
    receivers: Points
    unit: str = ""
    kinds: Array | int = 0


def rows_of(points: Points, rows: Array) -> Points:
    """The points at `rows`. A row of -1 gives NaN."""
    return {name: np.append(values, np.nan)[rows] for name, values in points.items()}


def places_in(known: Array, wanted: Array) -> Array:
    """Where each wanted number is among the distinct `known` ones, or -1."""
    order = np.argsort(known)
    at = order[np.searchsorted(known[order], wanted).clip(0, len(known) - 1)]
    return np.asarray(np.where(known[at] == wanted, at, -1))


def in_order(records: Array) -> Array:
    """For each trace, how many other field records begin before its own."""
    _, firsts, which = np.unique(records, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(firsts))[which])
