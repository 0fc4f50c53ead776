"""Mends the elevations of a 3-D survey from the stations around. Places are complex numbers."""

import numpy as np

from sfcrs.common import Array
from sfcrs.io.geometry.stray_heights import stray_note, unset_or_unlike
from sfcrs.model.ground import ENDS

AROUND = 8  # stations against which one is judged


def mended_area(places: Array, ground: Array, live: Array, notes: list[str]) -> Array:
    """The (trace, 2) elevations at `places`, with no strays. Live ones add to `notes`."""
    found = ground.copy()
    for end, what in enumerate(ENDS):
        at, own, odd = places[:, end], ground[:, end], np.zeros(len(ground), bool)
        if np.ptp(own[live]):
            odd[live] = _stray(at[live], own[live])
        good = live & ~odd
        found[~live, end] = own[~live].clip(own[good].min(), own[good].max())
        if odd.any():
            found[odd, end] = np.median(_around(at[good], own[good], at[odd], 3)[1], axis=1)
            notes.append(stray_note(odd, what))
    return found


def borrowed_area(places: Array, ground: Array, rows: Array, end: int) -> Array:
    """`ground` with the elevations at one end taken from the other end of the traces `rows`."""
    stations, which = np.unique(places[:, end], return_inverse=True)
    distances, heights = _around(places[rows, 1 - end], ground[rows, 1 - end], stations, AROUND)
    weights, ground = 1 / (distances**2 + 1e-12), ground.copy()
    ground[:, end] = np.average(heights, 1, weights)[which]
    return ground


def _around(places: Array, heights: Array, wanted: Array, count: int) -> tuple[Array, Array]:
    """The distances and elevations of the stations nearest to each of the `wanted` places."""
    from scipy.spatial import KDTree

    stations, first = np.unique(places, return_index=True)
    ranks = list(range(1, min(count, len(stations)) + 1))
    tree = KDTree(np.c_[stations.real, stations.imag])
    distances, nearest = tree.query(np.c_[wanted.real, wanted.imag], ranks)
    return np.asarray(distances), heights[first][nearest]


def _stray(places: Array, heights: Array) -> Array:
    """Elevations that are unset, of another scale, or on a spike steeper than any hillside."""
    cell = 1e-3 * float(np.abs(places - places[0]).max()) or 1.0  # keeps moving stations few
    places = np.rint(places / cell) * cell
    stations, which = np.unique(places, return_inverse=True)
    distances, around = _around(places, heights, stations, AROUND + 1)
    apart = np.median(distances, axis=1)
    odd = unset_or_unlike(heights, float(np.median(apart)))
    misfit = np.abs(heights - np.median(around, axis=1)[which])
    rough = np.percentile(np.median(np.abs(around - around[:, :1]), axis=1), 75)
    return np.asarray(
        odd | ((misfit > np.maximum(10 * rough, apart[which])) & (len(around) > AROUND))
    )
