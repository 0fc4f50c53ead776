"""Conflicting dips: further events at one sample."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs.common import parameters as p
from sfcrs.common.arrays import Array
from sfcrs.common.declare import BOOL, FLOAT, INT, Par, checked
from sfcrs.engine.blocks import Block, run_blocks
from sfcrs.engine.grid import WIDEST_STEP, SearchGrid
from sfcrs.engine.operators import Operators
from sfcrs.engine.traces import TraceReader
from sfcrs.kernels import compiled
from sfcrs.methods.search.angle import ZeroOffset, settle_angles
from sfcrs.methods.told import settled
from sfcrs.model import tilt
from sfcrs.model.aperture import APART
from sfcrs.model.attributes import (
    MINSNR,
    Coefficients,
    coefficients_of,
    reliability,
    signal_to_noise,
)
from sfcrs.model.bounds import bounds_of
from sfcrs.model.cube import Cube, by_coherence
from sfcrs.model.line import Line

STEP = 1 / 3  # between trials of K_NIP, in periods of moveout at the aperture's edge
SPAN = 2.0  # with no range given, velocities are searched within this factor of the first event's
PASSES = 2  # of Gauss-Newton, before an event is judged
MOST_LEAN = 0.45  # at a kink each arm lies on one side only, and neither goes on past it
ALIASED, ALIAS_SHARE = 0.6, 0.75  # periods per trace beside the best event, and share of its coh
BRIDGE = 1.3  # apertures from which a hidden event is carried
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
    threshold: Threshold = 0.45,
    relative: Relative = 0.25,
    renew: Renew = False,
    minsnr: p.MinSnr = None,
    stride: p.Stride = None,
    v0: p.V0 = None,
    period: p.Period = None,
    window: p.Window = None,
) -> Cube:
    """The cube with up to `nevents` events at each sample.

    The candidates are the peaks of the angle spectrum, each with its K_N from the cube's stack, and
    the events that run into the sample from both sides. Each gets K_NIP from all traces of its
    aperture in `line`, and stays only if it stands out there.
    """
    cube = settled(cube, line, v0, period=period, window=window)
    cube = replace(cube, settings=settle_angles(cube.midpoints, cube.settings))
    reader = TraceReader.of(line, cube.settings, cube.surface)
    search, least = ZeroOffset.of(cube, stride), MINSNR if minsnr is None else minsnr
    lattice = search.lattice
    nodes, sparse = lattice.nodes, lattice.sparse

    def standing(chosen: Array, a: Array, coh: Array, share: float) -> Array:
        """Those of the chosen that are strong enough beside the best, and repeat no earlier one."""
        best = (coh * chosen).argmax(axis=0)[None]
        apart = np.abs((a - np.take_along_axis(a, best, 0)) * cube.midpoints.d) / sparse.period
        needed = np.where(apart > ALIASED, max(ALIAS_SHARE, share), share)
        return sparse.distinct(a, chosen & (coh >= needed * np.take_along_axis(coh, best, 0)))

    def in_spectrum(block: Block, c: Array) -> tuple[Array, Array, Array]:
        """A and B for the peaks of the angle spectrum, and which of them hold."""
        a, peaks = search.angles(block.inner, nevents)
        chosen = (peaks.score > CHANCE) & (peaks.coh[0] >= threshold)
        chosen = standing(chosen, a, peaks.coh, relative)
        points = search.curvatures(block.inner, chosen & (chosen.sum(axis=0) > 1), a, c)
        (a, b, _), coh = points.operator(), points.panel("coh")
        return a, b, standing(coh * points.panel("fold") > CHANCE, a, coh, relative)

    def measure(block: Block) -> dict[str, Array]:
        known = Coefficients(*(one[:1] for one in coefficients_of(cube, block.inner, nodes)))
        first = known.a, known.b, reliability(cube, CHANCE, None, block.inner)[:1, :, nodes] >= 1
        sources = (
            first,
            _bridged(lattice, block, least, threshold, nevents - 1),
            in_spectrum(block, known.c),
        )
        a, b, chosen = map(np.concatenate, zip(*sources, strict=True))
        chosen = sparse.distinct(a, chosen & lattice.taken(block.inner))
        chosen &= renew | chosen[1:].any(axis=0)
        operator = Coefficients(a, b, known.c)
        points = _in_prestack(lattice, reader, block, chosen, operator)
        operator, coh, fold = points.operator(), points.panel("coh"), points.panel("fold")
        strength = signal_to_noise(coh, fold)
        through = (points.panel("lean") < MOST_LEAN) & (strength >= 2 * least)
        chosen &= (strength >= least) & (through | (coh == coh.max(axis=0)))
        chosen = standing(chosen, operator.a, coh, relative / 2)
        found = lattice.measured(block.inner, operator, chosen, coh, fold)
        best = np.argsort(-coh * chosen, axis=0, kind="stable")[:nevents, ..., None]
        return {"nodes": np.take_along_axis(found, best, axis=0)}

    def fill(block: Block) -> dict[str, Array]:
        (cover, found), panels = lattice.filled(block, measured), {}
        taken = cover.sum(axis=0) >= 0.5
        for name, panel in cube.of_events(block.inner).items():
            panels[name] = np.zeros_like(cover)
            panels[name][0] = panel.sum(axis=0) if name == "stack" else panel[0]
            if name in found:
                np.copyto(panels[name], found[name], where=taken)
        panels["coh"] *= taken | (not renew)  # the K_NIP of the rest is not to be trusted
        return by_coherence(panels)

    halo = math.ceil(BRIDGE * sparse.plane.max() / abs(cube.midpoints.d))
    measured = run_blocks(measure, cube.midpoints.n, "conflicting dips", halo)["nodes"]
    return cube.with_events(run_blocks(fill, cube.midpoints.n, "interpolating", WIDEST_STEP))


def _bridged(
    lattice: SearchGrid, block: Block, least: float, threshold: float, count: int
) -> tuple[Array, ...]:
    """A and B of the events that come to a node from both sides, and where there are such.

    Beside a strong event the CMP stack has that event's velocity, so a weak one shows no peak.
    """
    cube, nodes, sparse, dx = lattice.cube, lattice.nodes, lattice.sparse, lattice.cube.midpoints.d
    true = coefficients_of(cube, block.outer, nodes)
    a, b, _ = tilt.apparent(cube.surface, block.outer, true, sparse.t0)
    reliable = reliability(cube, least, threshold, block.outer)[0][:, nodes] >= 1
    known, apart = np.stack([a[0], b[0], reliable], axis=-1), APART * sparse.dip_resolution
    left, right = sides = np.full((2, max(count, 1), block.size, len(nodes), 2), np.nan)
    for sign, side in zip((-1, 1), sides, strict=True):
        reach = sign * BRIDGE * sparse.plane / abs(dx)
        compiled.bridge.carry(known, cube.time.values[nodes], block.first, dx, reach, apart, side)
    gaps = np.nan_to_num(np.abs(left[:, None, ..., 0] - right[..., 0]), nan=np.inf)
    both = np.nan_to_num(left + np.take_along_axis(right, gaps.argmin(axis=1)[..., None], 0)) / 2
    a, b = both[:count].transpose(3, 0, 1, 2)
    a, b, _ = tilt.actual(cube.surface, block.inner, Coefficients(a, b, b), sparse.t0)
    return a, b, (gaps.min(axis=1) < apart)[:count]


def _in_prestack(
    lattice: SearchGrid, reader: TraceReader, block: Block, chosen: Array, operator: Coefficients
) -> Operators:
    """Finds C for each chosen event, along its own A and B."""
    cube, nodes, dt = lattice.cube, lattice.nodes, reader.line.time.d
    sparse, bounds = lattice.sparse, bounds_of(cube, block.inner, nodes)
    t0, width = cube.time.values[nodes], sparse.plane
    reach = np.minimum(sparse.half_offset, reader.farthest)
    points = Operators(reader, block.inner, t0, chosen, operator, width, sparse.half_offset)
    size = np.abs(operator.c)
    low = points.take(np.where(np.isinf(bounds.cmin), size / SPAN**2, bounds.cmin)) / dt**2
    high = points.take(np.where(np.isinf(bounds.cmax), size * SPAN**2, bounds.cmax)) / dt**2
    gather, records, step = points.buffer, points.records, STEP * reader.period
    compiled.curvature.search_curvature(gather, records, True, low, high, points.take(reach), step)
    found = records["coh"] > 0
    points.bound(bounds)
    compiled.newton.newton(gather, records, reader.period, PASSES)
    records["coh"] *= found
    points.drop_clipped()
    return points
