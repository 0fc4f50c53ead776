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
    panels: dict[str, Array], nodes: Array, apertures: Apertures, v0: Array
) -> dict[str, Array]:
    """Panels at every sample, from those at the nodes.

    Two nodes that hold the same event are interpolated. Otherwise a sample takes the nearer one.
    """
    before, after, share = _around(nodes, len(apertures.t0))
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


def at_samples(
    panels: dict[str, Array], node_dips: Array, nodes: Array, dips: Array
) -> dict[str, Array]:
    """What was measured at the nodes, for the events that have these `dips` at every sample.

    An event is interpolated between those of the nearest dip at the two nodes around it. Of
    several events that come to one and the same, only the first gets a value.
    """
    before, after, share = _around(nodes, dips.shape[-1])
    found = {name: np.zeros(dips.shape, np.float32) for name in panels}
    for side, weight in ((before, 1 - share), (after, share)):
        apart = np.nan_to_num(np.abs(node_dips[..., side] - dips[:, None]), nan=np.inf)
        match = apart.argmin(axis=1) if len(dips) > 1 else np.zeros(dips.shape, np.intp)
        fresh = np.array([(one != match[:k]).all(axis=0) for k, one in enumerate(match)])
        for name, panel in panels.items():
            found[name] += np.take_along_axis(panel[..., side], match, axis=0) * weight * fresh
    return found


def _around(nodes: Array, count: int) -> tuple[Array, Array, Array]:
    """For each sample the nodes before and after it, and the share of the way between them."""
    place = np.interp(np.arange(count), nodes, np.arange(len(nodes)))
    before = place.astype(np.intp)
    return before, np.minimum(before + 1, len(nodes) - 1), (place - before).astype(np.float32)


def nearest_nodes(nodes: Array, count: int) -> Array:
    """For each sample, the index of the node that is nearest to it."""
    before, after, share = _around(nodes, count)
    return np.where(share > 0.5, after, before)
