"""Conflicting dips: further events at one sample (Mann and Gerst)."""

from typing import Annotated

import numpy as np

from sfcrs.common import Array, parameters as p
from sfcrs.common.arrays import single
from sfcrs.common.declare import BOOL, FLOAT, INT, Par, group, takes
from sfcrs.core.events import distinct, events_of, known_at, on_datum
from sfcrs.core.grid import MEASURED, WIDEST_STEP, NodeGrid
from sfcrs.core.kernels.nodes import fall_back
from sfcrs.core.operators import Found
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.options import Semblance
from sfcrs.methods.prestack import Prestack
from sfcrs.methods.search.angle.zero_offset import ZeroOffset
from sfcrs.methods.search.conflicts import kernels
from sfcrs.methods.search.conflicts.hidden import with_hidden
from sfcrs.methods.search.conflicts.kernels import Dipping
from sfcrs.model import Line, tilt
from sfcrs.model.attributes import Coefficients, least_snr
from sfcrs.model.bounds import Bounds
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
        lambda cube, setup: search_conflicts(cube, work.line, setup, options), options.stride
    )


def search_conflicts(cube: Cube, line: Line, setup: Setup, options: Conflicts) -> Cube:
    """Lists the candidates at each node, judges them in the prestack data, and interpolates."""
    reader, search = setup.reader(line), ZeroOffset.of(cube, setup, options.stride)
    grid, nevents, renew = search.grid, options.nevents, bool(options.renew)
    nodes, apertures = grid.nodes, grid.apertures
    threshold, relative = options.threshold, options.relative
    minsnr = least_snr(cube.frame, options.minsnr)
    far, apart = ALIASED * apertures.period / abs(cube.midpoints.d), apertures.dips_apart

    def strong_enough(chosen: Array, a: Array, coh: Array, share: float) -> Array:
        """Those of the chosen that reach a share of the best, and repeat no earlier one."""
        shares = float(share), max(ALIAS_SHARE, float(share))
        kernels.drop_weak(single(a), coh, shares, far, apart, chosen)
        return chosen

    def in_spectrum(search: ZeroOffset, taken: Array, c: Array) -> tuple[Array, Array, Array]:
        """A and B for the peaks of the angle spectrum, and which of them hold."""
        a, peaks = search.angles(taken, nevents)
        chosen = (peaks.score > CHANCE) & (peaks.coh[0] >= threshold)
        chosen = strong_enough(chosen, a, peaks.coh, relative)
        (a, b, _), coh, fold, _ = search.curvatures(chosen & (chosen.sum(axis=0) > 1), a, c)
        return a, b, strong_enough(coh * fold > CHANCE, a, coh, relative)

    def measure(block: Block, around: ZeroOffset, reader: Reader) -> Results:
        search, taken = around.part(block.within), grid.taken(block.inner)
        (first_a, first_b, c), margin, _ = known_at(search.cube, nodes, 1, CHANCE)
        candidates = (
            (first_a, first_b, margin >= 1),
            _from_both_sides(around.cube, grid, block, minsnr, threshold, nevents - 1),
            in_spectrum(search, taken, c),
        )
        a, b, chosen = map(np.concatenate, zip(*candidates, strict=True))
        chosen = distinct(a, chosen & taken, apertures)
        if not renew:
            chosen &= chosen[1:].any(axis=0)
        reader, start = reader.part(block.within), Coefficients(a, b, c)
        found = _in_prestack(grid, reader, chosen, start, search.bounds)
        goes_through = (found.lean < MOST_LEAN) & ((strength := found.strength) >= 2 * minsnr)
        chosen &= (strength >= minsnr) & (goes_through | (found.coh == found.coh.max(axis=0)))
        chosen = strong_enough(chosen, found.terms[0], found.coh, relative / 2)
        return {"nodes": grid.measured(search.cube, found, chosen, nevents)}

    def interpolate(block: Block, cube: Cube, measured: Array) -> Results:
        given = (cube := cube.part(block.within)).of_events()
        laid, panels = grid.interpolated(block, measured, given)
        # After `renew`, the K_NIP of the samples that no node covers is not to be trusted.
        fall_back(events_of(cube), 0.5, (not renew, True), laid)
        for name in given.keys() - MEASURED:
            panels[name][0] = given[name].sum(axis=0) if name == "stack" else given[name][0]
            panels[name][1:] = 0
        return {name: panel for name, panel in panels.sorted().items() if name in given}

    halo = grid.halo(BRIDGE * apertures.plane)[1]
    found = setup.run_line(measure, "conflicting dips", search, reader, halo=halo)["nodes"]
    panels = setup.run_line(interpolate, "interpolating", cube, found, halo=WIDEST_STEP, light=True)
    cube = cube.with_events(panels)
    if options.hidden and nevents > 1:
        cube = with_hidden(cube, line, reader, setup, options.stride, minsnr)
    return cube


def _from_both_sides(
    cube: Cube, grid: NodeGrid, block: Block, minsnr: float, threshold: float, count: int
) -> tuple[Array, Array, Array]:
    """A and B of the events that come to a node from both sides, and where there are such.

    Beside a strong event the CMP stack has that event's velocity, so a weak one shows no peak.
    """
    apertures, dx = grid.apertures, float(cube.midpoints.d)
    true, margin, _ = known_at(cube, grid.nodes, 1, minsnr, threshold)
    a, b, _ = on_datum(cube, true, apertures.t0)
    first, shape = Dipping(a[0], b[0], margin[0] >= 1), (count, block.size, len(grid.nodes))
    reaches = np.multiply.outer((-BRIDGE / abs(dx), BRIDGE / abs(dx)), apertures.plane)
    (a, b), both = np.zeros((2, *shape), np.float32), np.zeros(shape, bool)
    sides, apart = np.empty((2, 2, count, 1, len(grid.nodes))), apertures.dips_apart
    kernels.meet(first, grid.times, block.first, dx, reaches, apart, sides, Dipping(a, b, both))
    a, b, _ = tilt.actual(cube.surface.part(block.within), Coefficients(a, b, b), apertures.t0)
    return a, b, both


def _in_prestack(
    grid: NodeGrid, reader: Reader, chosen: Array, start: Coefficients, bounds: Bounds
) -> Found:
    """Finds C for each chosen event along its own A and B, and refines all three."""
    size, edge = np.abs(start.c), np.minimum(grid.apertures.half_offset, reader.farthest)
    low = np.where(np.isinf(bounds.cmin), size / SPAN**2, bounds.cmin)
    high = np.where(np.isinf(bounds.cmax), size * SPAN**2, bounds.cmax)
    operators = grid.operators(reader, chosen, start, grid.apertures.plane)
    peaked = operators.search("c", low, high, edge, STEP)
    operators.bound(bounds)
    operators.gauss_newton(PASSES, peaked)
    operators.drop_clipped()
    return operators.found()
