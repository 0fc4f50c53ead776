"""Event-consistent smoothing of a survey's eight attributes, and the filling of their gaps."""

import math

import numpy as np

from sfcrs.common import Array, Curve
from sfcrs.common.errors import ParameterError
from sfcrs.core.events import thresholds
from sfcrs.core.fill import Filler
from sfcrs.core.kernels.layout import POOL
from sfcrs.engine.tile import Results, Tile, at
from sfcrs.methods.search.smoothing.smooth import Smoothing, weights_of
from sfcrs.methods.search.survey import kernels
from sfcrs.methods.search.survey.nodes import Nodes, in_lanes
from sfcrs.model import Settings
from sfcrs.model.attributes import time_dip
from sfcrs.native.lanes import aligned


def smoothed(values: Array, nodes: Nodes, settings: Settings, options: Smoothing) -> Array:
    """The MEASURED `values` at the nodes, with the coefficients smoothed along their event."""
    if options.curved:
        raise ParameterError("curved=y is for lines; leave it out for a survey")
    area, apertures, dt = nodes.area, nodes.area.apertures, nodes.area.time.d
    length = 0.8 * apertures.period if options.length is None else options.length
    half = round(min(length / dt / 2, area.time.n))
    radius = options.fraction * apertures.plane
    radius = radius if options.radius is None else Curve.of(options.radius)(apertures.t0)
    tolerance = apertures.dip_resolution
    if options.dangle is not None:
        tolerance = 0 * tolerance + time_dip(
            np.array(min(options.dangle, 90)), settings.v0 or np.inf
        )
    radii = np.minimum(area.in_bins(radius), max(area.shape))
    windows = np.ascontiguousarray(np.array([*radii, tolerance]).T)
    limits = thresholds(options.minsnr, options.mincoh)

    def along_events(tile: Tile) -> Results:
        *coefficients, coh, fold = near = at(values, tile.outer)
        traces = coh.reshape(1, -1, area.time.n), fold.reshape(1, -1, area.time.n)
        reliable = weights_of(*traces, limits, apertures.period / dt)[0].reshape(coh.shape)
        field = in_lanes(np.array([*coefficients, reliable]))
        out = aligned((9, *tile.shape, len(windows)))
        kernels.smooth(
            field, tile.first, windows, nodes.scales, half, options.keep, aligned((8, POOL)), out
        )
        found = np.array(at(near, tile.within))
        np.copyto(found[:8], out[:8], where=out[8] > 0)
        return {"nodes": found, "support": out[8:]}

    def fill(tile: Tile) -> Results:
        near, support = at(smooth["nodes"], tile.outer), at(smooth["support"][0], tile.outer)
        found = np.array(at(near, tile.within))
        found[:8] = filler.fill(tile, near[:8], support, flat)
        return {"nodes": found}

    smooth = area.run(
        along_events, "smoothing", (math.ceil(radii[0].max()), math.ceil(radii[1].max()))
    )
    if not options.fill:
        return smooth["nodes"]
    filler = Filler(apertures, area.x.d, dt, area.y.d if area.y.n > 1 else math.inf)
    flat = np.multiply.outer(
        [0, 0, 0, 0, 0, 1, 0, 1], 4 / Curve.of(settings.vtrend)(apertures.t0) ** 2
    )
    return area.run(fill, "filling", (filler.halo_y, filler.halo))["nodes"]
