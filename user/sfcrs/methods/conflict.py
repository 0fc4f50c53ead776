"""Conflicting dips: further events at one sample."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs import kernels
from sfcrs import parameters as p
from sfcrs.declare import BOOL, FLOAT, INT, Par, checked
from sfcrs.methods.blocks import Block, run_blocks
from sfcrs.methods.defaults import settle_cube
from sfcrs.methods.dip import ZeroOffset, settle_angles
from sfcrs.methods.nodes import nearest_nodes
from sfcrs.methods.points import Points
from sfcrs.methods.source import Source
from sfcrs.model.arrays import Array
from sfcrs.model.attributes import (
    MINSNR,
    Coefficients,
    attributes,
    coefficients_of,
    signal_to_noise,
)
from sfcrs.model.bounds import bounds_of
from sfcrs.model.cube import Cube, by_coherence
from sfcrs.model.line import Line

STEP = 1 / 3  # between trials of K_NIP, in periods of moveout at the aperture's edge
SPAN = 2.0  # with no range given, velocities are searched within this factor of the first event's
PASSES = 2  # of Gauss-Newton, before an event is judged
CHANCE = 3.5  # semblance times fold that noise seldom reaches in the zero-offset section

Nevents = Annotated[int, Par(INT, "most events at one sample", at_least=1, at_most=8)]
Threshold = Annotated[
    float,
    Par(
        FLOAT,
        "semblance that the highest peak of the angle spectrum needs, for others to be looked at",
        at_least=0,
        at_most=1,
    ),
]
Relative = Annotated[
    float,
    Par(FLOAT, "share of the highest peak that a further one needs", at_least=0, at_most=1),
]
Renew = Annotated[
    bool,
    Par(BOOL, "search K_NIP of single events too, as one should after a dip filter or section="),
]


@checked
def crsconflict(
    cube: Cube,
    line: Line,
    *,
    nevents: Nevents = 3,
    threshold: Threshold = 0.3,
    relative: Relative = 0.25,
    renew: Renew = False,
    minsnr: p.MinSnr = None,
    stride: p.Stride = None,
    v0: p.V0 = None,
    period: p.Period = None,
    window: p.Window = None,
) -> Cube:
    """The cube with up to `nevents` events at each sample.

    The peaks of the angle spectrum are the candidates. Each gets K_N from the cube's stack and
    K_NIP from all traces of its aperture in `line`, and stays only if it stands out in both.
    """
    cube = replace(cube, settings=cube.settings.told(v0=v0, period=period, window=window))
    cube = replace(cube, settings=settle_angles(cube, settle_cube(cube, cube.settings, line)))
    search, source = ZeroOffset.of(cube, stride), Source.of(line, cube.settings)
    nodes, least = search.nodes, MINSNR if minsnr is None else minsnr
    sparse, nearest = search.apertures.at(nodes), nearest_nodes(nodes, cube.time.n)

    def standing(chosen: Array, a: Array, coh: Array, share: float) -> Array:
        """Those of the chosen that are strong enough beside the best, and repeat no earlier one."""
        return sparse.distinct(a, chosen & (coh >= share * (coh * chosen).max(axis=0)))

    def contested(chosen: Array) -> Array:
        return chosen & (chosen.sum(axis=0) > (0 if renew else 1))

    def work(block: Block) -> dict[str, Array]:
        c = coefficients_of(cube, block.inner, nodes).c[:1]
        a, peaks = search.angles(block, nevents)
        chosen = (peaks.score > CHANCE) & (peaks.coh[0] >= threshold)
        chosen = contested(standing(chosen, a, peaks.coh, relative))
        points = search.curvatures(block, chosen, a, c)
        operator, coh = points.operator(), points.panel("coh")
        chosen &= coh * points.panel("fold") > CHANCE
        chosen = contested(standing(chosen, operator.a, coh, relative))
        points = _in_prestack(search, source, block, chosen, operator)
        operator, coh, fold = points.operator(), points.panel("coh"), points.panel("fold")
        chosen &= signal_to_noise(coh, fold) >= least
        chosen = standing(chosen, operator.a, coh, relative / 2)
        found = attributes(operator, sparse.t0, cube.v0) | {"coh": coh * chosen, "fold": fold}
        found, taken = by_coherence(found), chosen[..., nearest].any(axis=0)
        panels = {}
        for name, panel in cube.of_events(block.inner).items():
            panels[name] = np.zeros((nevents, *panel.shape[1:]), np.float32)
            panels[name][0] = panel.sum(axis=0) if name == "stack" else panel[0]
            if name in found:
                np.copyto(panels[name], found[name][..., nearest], where=taken)
        return panels

    return cube.with_events(run_blocks(work, cube.midpoints.n, "conflicting dips"))


def _in_prestack(
    search: ZeroOffset, source: Source, block: Block, chosen: Array, operator: Coefficients
) -> Points:
    """Finds C for each chosen event, along its own A and B."""
    cube, nodes, dt = search.cube, search.nodes, source.line.time.d
    sparse, bounds = search.apertures.at(nodes), bounds_of(cube, block.inner, nodes)
    x, t0, width = cube.midpoints.values[block.inner], cube.time.values[nodes], sparse.plane
    reach = np.minimum(sparse.half_offset, source.farthest)
    points = Points(source, x, t0, chosen, operator, width, sparse.half_offset, cube.v0)
    size = np.abs(operator.c)
    low = points.take(np.where(np.isinf(bounds.cmin), size / SPAN**2, bounds.cmin)) / dt**2
    high = points.take(np.where(np.isinf(bounds.cmax), size * SPAN**2, bounds.cmax)) / dt**2
    gather, records, step = points.gather, points.records, STEP * source.period
    kernels.curvature.search_curvature(gather, records, True, low, high, points.take(reach), step)
    found = records["coh"] > 0
    points.bound(bounds)
    kernels.newton.newton(gather, records, source.period, PASSES, 0.0)
    records["coh"] *= found
    return points
