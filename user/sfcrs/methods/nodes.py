"""Searching only some samples of a trace. Attributes hardly change along a wavelet."""

import numpy as np

from sfcrs.model.aperture import Apertures
from sfcrs.model.arrays import Array
from sfcrs.model.attributes import time_dip
from sfcrs.model.axis import Axis


def nodes_of(time: Axis, period: float, stride: int | None) -> Array:
    """The samples to search: `stride` apart, by default about a quarter of a period."""
    stride = min(stride or max(int(period / time.d / 4 + 0.7), 1), time.n)
    return np.arange(stride // 2, time.n, stride)


def between_nodes(
    panels: dict[str, Array], nodes: Array, apertures: Apertures, v0: float
) -> dict[str, Array]:
    """Panels at every sample, from those at the nodes.

    Two nodes that hold the same event are interpolated. Otherwise a sample takes the nearer one.
    """
    place = np.interp(np.arange(len(apertures.t0)), nodes, np.arange(len(nodes)))
    before = place.astype(np.intp)
    after, share = np.minimum(before + 1, len(nodes) - 1), (place - before).astype(np.float32)
    dips, coh = time_dip(panels["angle"], v0), panels["coh"]
    alike = np.abs(dips[..., after] - dips[..., before]) < apertures.dip_resolution
    alike &= (coh[..., before] > 0) & (coh[..., after] > 0)
    weight = np.where(
        alike.all(axis=0, where=coh[..., before] + coh[..., after] > 0), share, share > 0.5
    )
    return {
        name: panel[..., before] * (1 - weight) + panel[..., after] * weight
        for name, panel in panels.items()
    }
