"""Conflicting dips: further events at one sample (Mann and Gerst)."""

import math
from typing import Annotated

import numpy as np

from sfcrs.common import Array, parameters as p
from sfcrs.common.declare import BOOL, FLOAT, INT, Par, group, takes
from sfcrs.engine import Block, Operators, Results, Setup, TraceReader
from sfcrs.engine.events import by_coherence, distinct
from sfcrs.engine.grid import WIDEST_STEP, SearchGrid
from sfcrs.kernels import compiled
from sfcrs.methods.options import (
    Semblance,
)
from sfcrs.methods.prestack import Prestack
from sfcrs.methods.search.hidden import with_hidden
from sfcrs.methods.search.zero_offset import ZeroOffset
from sfcrs.model import Line, tilt
from sfcrs.model.aperture import APART
from sfcrs.model.attributes import (
    MINSNR,
    Coefficients,
    coefficients_of,
    reliability,
    signal_to_noise,
)
from sfcrs.model.bounds import bounds_of
from sfcrs.model.cube import Cube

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
    bool | None,
    Par(
        BOOL,
        "search K_NIP of single events too, as one should after a dip filter or section=",
        auto="n, or in sfcrs after either of those",
    ),
]
Hidden = Annotated[
    bool,
    Par(BOOL, "also search the traces for events that the CMP stack hides, as among dense beds"),
]


@group
class Conflicts(Semblance):
    """The options of `crsconflict`."""

    nevents: Nevents = 3
    threshold: Threshold = 0.45
    relative: Relative = 0.25
    renew: Renew = None
    minsnr: p.MinSnr = None
    stride: p.Stride = None
    hidden: Hidden = True


@takes(Conflicts)
def crsconflict(cube: Cube, line: Line, options: Conflicts) -> Cube:
    """The cube with up to `nevents` events at each sample.

    The candidates are the peaks of the angle spectrum, each with its K_N from the cube's stack, and
    the events that run into the sample from both sides. Each gets K_NIP from all traces of its
    aperture in `line`, and stays only if it stands out there. With `hidden`, the near offsets are
    then searched for steep events and diffraction tails that the CMP stack has cancelled.
    """
    work = Prestack.of(cube, line, options, angles=True)
    return work.searched(
        lambda cube, setup: search_conflicts(cube, line, setup, options), options.stride
    )


def search_conflicts(cube: Cube, line: Line, setup: Setup, options: Conflicts) -> Cube:
    """Lists the candidates at each node, judges them in the prestack data, and interpolates."""
    reader, search = setup.reader(line), ZeroOffset.of(cube, setup, options.stride)
    grid, nevents, renew = search.grid, options.nevents, bool(options.renew)
    nodes, apertures = grid.nodes, grid.apertures
    threshold, relative = options.threshold, options.relative
    minsnr = MINSNR if options.minsnr is None else options.minsnr

    def strong_enough(chosen: Array, a: Array, coh: Array, share: float) -> Array:
        """Those of the chosen that reach a share of the best, and repeat no earlier one."""
        best = (coh * chosen).argmax(axis=0)[None]
        apart = np.abs((a - np.take_along_axis(a, best, 0)) * cube.midpoints.d) / apertures.period
        needed = np.where(apart > ALIASED, max(ALIAS_SHARE, share), share)
        return distinct(a, chosen & (coh >= needed * np.take_along_axis(coh, best, 0)), apertures)

    def in_spectrum(block: Block, c: Array) -> tuple[Array, Array, Array]:
        """A and B for the peaks of the angle spectrum, and which of them hold."""
        a, peaks = search.angles(block.inner, nevents)
        chosen = (peaks.score > CHANCE) & (peaks.coh[0] >= threshold)
        chosen = strong_enough(chosen, a, peaks.coh, relative)
        found = search.curvatures(block.inner, chosen & (chosen.sum(axis=0) > 1), a, c)
        (a, b, _), coh = found.coefficients(), found.panel("coh")
        return a, b, strong_enough(coh * found.panel("fold") > CHANCE, a, coh, relative)

    def measure(block: Block) -> Results:
        known = coefficients_of(cube, block.inner, nodes, events=1)
        candidates = (
            (known.a, known.b, reliability(cube, CHANCE, None, block.inner, nodes, events=1) >= 1),
            _from_both_sides(cube, grid, block, minsnr, threshold, nevents - 1),
            in_spectrum(block, known.c),
        )
        a, b, chosen = map(np.concatenate, zip(*candidates, strict=True))
        chosen = distinct(a, chosen & grid.taken(block.inner), apertures)
        chosen &= renew | chosen[1:].any(axis=0)
        found = _in_prestack(cube, grid, reader, block, chosen, Coefficients(a, b, known.c))
        coh = found.panel("coh")
        strength = signal_to_noise(coh, found.panel("fold"))
        goes_through = (found.panel("lean") < MOST_LEAN) & (strength >= 2 * minsnr)
        chosen &= (strength >= minsnr) & (goes_through | (coh == coh.max(axis=0)))
        chosen = strong_enough(chosen, found.coefficients().a, coh, relative / 2)
        best = np.argsort(-coh * chosen, axis=0, kind="stable")[:nevents]
        # As np.take_along_axis, which is slow on records.
        places = np.arange(best[0].size).reshape(best.shape[1:])
        return {"nodes": grid.measured(found, chosen).take(best * best[0].size + places)}

    def interpolate(block: Block) -> Results:
        (cover, found), panels = grid.interpolated(block, measured), {}
        taken = cover.sum(axis=0) >= 0.5
        for name, panel in cube.of_events(block.inner).items():
            panels[name] = np.zeros_like(cover)
            panels[name][0] = panel.sum(axis=0) if name == "stack" else panel[0]
            if name in found:
                np.copyto(panels[name], found[name], where=taken)
        panels["coh"] *= taken | (not renew)  # the K_NIP of the rest is not to be trusted
        return by_coherence(panels)

    halo = math.ceil(BRIDGE * apertures.plane.max() / abs(cube.midpoints.d))
    measured = setup.run(measure, "conflicting dips", halo)["nodes"]
    cube = cube.with_events(setup.run(interpolate, "interpolating", WIDEST_STEP, light=True))
    if options.hidden and nevents > 1:
        cube = with_hidden(cube, line, setup, options.stride, minsnr)
    return cube


def _from_both_sides(
    cube: Cube, grid: SearchGrid, block: Block, minsnr: float, threshold: float, count: int
) -> tuple[Array, Array, Array]:
    """A and B of the events that come to a node from both sides, and where there are such.

    Beside a strong event the CMP stack has that event's velocity, so a weak one shows no peak.
    """
    nodes, apertures, dx = grid.nodes, grid.apertures, cube.midpoints.d
    true = coefficients_of(cube, block.outer, nodes, events=1)
    a, b, _ = tilt.apparent(cube.surface, block.outer, true, apertures.t0)
    reliable = reliability(cube, minsnr, threshold, block.outer, nodes, events=1)[0] >= 1
    known, apart = (a[0].copy(), b[0].copy(), reliable.copy()), APART * apertures.dip_resolution
    left, right = sides = np.full((2, 2, max(count, 1), block.size, len(nodes)), np.nan)
    for sign, (side_a, side_b) in zip((-1, 1), sides, strict=True):
        reach = sign * BRIDGE * apertures.plane / abs(dx)
        compiled.bridge.carry(known, grid.times, block.first, dx, reach, apart, side_a, side_b)
    (left_a, _), (right_a, _) = sides
    gaps = np.nan_to_num(np.abs(left_a[:, None] - right_a), nan=np.inf)
    a, b = (
        np.nan_to_num(left + np.take_along_axis(right, gaps.argmin(axis=1)[None], 1))[:, :count] / 2
    )
    a, b, _ = tilt.actual(cube.surface, block.inner, Coefficients(a, b, b), apertures.t0)
    return a, b, (gaps.min(axis=1) < apart)[:count]


def _in_prestack(
    cube: Cube,
    grid: SearchGrid,
    reader: TraceReader,
    block: Block,
    chosen: Array,
    start: Coefficients,
) -> Operators:
    """Finds C for each chosen event along its own A and B, and refines all three."""
    bounds, size = bounds_of(cube, block.inner, grid.nodes), np.abs(start.c)
    low = np.where(np.isinf(bounds.cmin), size / SPAN**2, bounds.cmin)
    high = np.where(np.isinf(bounds.cmax), size * SPAN**2, bounds.cmax)
    found = grid.operators(reader, block.inner, chosen, start, grid.apertures.plane)
    found.search("c", low, high, np.minimum(grid.apertures.half_offset, reader.farthest), STEP)
    found.bound(bounds)
    found.gauss_newton(PASSES, found.points["coh"] > 0)
    found.drop_clipped()
    return found
