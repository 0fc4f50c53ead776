"""The automatic CMP stack."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs.common import Array, CrsError, Curve, log, parameters as p
from sfcrs.common.declare import INT, Par, group, takes
from sfcrs.core.band import coarsening, nearest_samples
from sfcrs.core.operators import Operators
from sfcrs.core.patches import Patches, trimmed
from sfcrs.core.reader import Reader
from sfcrs.core.scanning import Scan, tile_middles, trials_of
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.options import (
    Bins,
    OffsetAperture,
    Semblance,
)
from sfcrs.methods.prepare.breaks.mute import muted_start
from sfcrs.methods.prepare.datum import DatumFit
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.defaults.surface import Ground, settle_surface
from sfcrs.methods.search.velocity import kernels
from sfcrs.methods.search.velocity.constraints import Constraints, Geology, with_range
from sfcrs.methods.search.velocity.dynamic import NEIGHBOURS, DynamicRange, agreed, trace_bounds
from sfcrs.methods.search.velocity.kernels import Moveouts, Picks, Ranges
from sfcrs.model import Cube, Line, Settings
from sfcrs.model.attributes import Coefficients
from sfcrs.model.coverage import offset_range, typical_fold
from sfcrs.model.stacked import stacked_frame
from sfcrs.native.lanes import strided

STEP = 1 / 5  # between trials, in periods of moveout at the reference offset
MOST_TRIALS = 5000
CLEAR = 4.0  # a score that noise seldom reaches

Mix = Annotated[
    int | None,
    Par(
        INT,
        "neighbours on each side whose velocity spectra are averaged; the stack mixes nothing",
        "midpoints",
        "more where the fold is low, up to 4",
        at_least=0,
        at_most=100,
    ),
]


@group
class VelocitySearch(Geology, DynamicRange, Bins, OffsetAperture, Ground, Semblance):
    """The options of `crsvnmo`."""

    edge: p.Edge = False
    mix: Mix = None

    def mix_for(self, line: Line) -> int:
        """The number of neighbours, given or chosen."""
        if self.mix is not None:
            return self.mix
        log.info("mix=%d", mix := defaults.default_mix(line))
        return mix


@takes(VelocitySearch)
def crsvnmo(line: Line, options: VelocitySearch) -> Cube:
    """The automatic CMP stack: a cube with the panels `stack`, `coh`, `vnmo` and `fold`.

    Each sample takes the highest local maximum of its velocity spectrum inside the range, refined
    between trials. A sample with none has `coh` 0, and is stacked with the trend. A range that
    changes along the line travels on in the panels `vmin` and `vmax`. With `vcorridor` 0 this is
    the plain CMP stack along `vguide`, and `coh` is the semblance there. Where elevations matter,
    times count from a floating datum.
    """
    line, options = muted_start(line, options)
    line = options.binned(line)
    constraints, mix = Constraints.of(line, options), options.mix_for(line)
    settings = with_range(options.over(Settings()), line, options)
    fit, pilot = DatumFit(maxoffset=options.maxoffset), constraints.pilot(line, mix)
    settings, surface = settle_surface(line, settings, options, fit, pilot, need_v0=False)
    setup = Setup.of(settings, line.time, surface)
    return search_velocities(line, constraints, setup, replace(options, mix=mix))


def search_velocities(
    line: Line, constraints: Constraints, setup: Setup, options: VelocitySearch
) -> Cube:
    """Scans the velocities of every gather, picks, and stacks along the picks.

    With a dynamic range, a first scan finds the strong events that bound the second.
    """
    constraints = constraints.on(line, setup)
    reader, mix, x = setup.reader(line).binned(), options.mix_for(line), setup.surface.x
    coarse, every = setup.for_band(), coarsening(line.time, setup.settings)
    scanned = reader if every == 1 else coarse.reader(line).binned()
    scan, moveouts = velocity_scan(scanned, line, coarse, Curve.of(setup.settings.vmin), mix)
    near = nearest_samples(line.time.n, every)
    varies, edge = options.dynamic or constraints.lateral, options.edge or constraints.fixed
    cmp_stack = CmpStack(reader, setup)
    same = None if constraints.lateral else constraints.at(x[:1], setup)

    def ranges_at(part: slice) -> Ranges:
        return Ranges(*(same or constraints.at(x[part], setup)))

    def pick(block: Block, scan: Scan, ranges: Ranges, fixed: bool) -> tuple[Picks, Array]:
        """The picks, and the higher of the scores at the two ends of their range."""
        first, last = (moveouts.place(limit[:, ::every]) for limit in (ranges.high, ranges.low))
        picks = Picks(*np.empty((4, 1, block.size, setup.time.n), np.float32))
        peaks = scan.peaks(first, last, inner=block.within, edge=edge)
        kernels.pick(peaks, near, moveouts, Ranges(*map(strided, ranges)), fixed, picks)
        return picks, peaks.edge[:, near]

    def strong_events(block: Block, scan: Scan) -> Results:
        (velocity, coh, _, score), _ = pick(block, scan, ranges_at(block.inner), fixed=False)
        coh *= (coh >= options.dyncoh) & (score > CLEAR)
        rate = None if options.vrate is None else options.vrate * setup.time.d
        low, high = trace_bounds(velocity[0], coh[0], setup.period, options.inversion, rate)
        return {"bounds": np.array([low, high])}

    bounds = None
    if options.dynamic:
        bounds = setup.run_line(strong_events, "strong events", scan, halo=mix)["bounds"]

    def search(block: Block, scan: Scan, reader: Reader, bounds: Array | None) -> Results:
        low, typical, high = ranges_at(block.inner)
        if bounds is not None:
            under, over = (agreed(one, block) for one in bounds)
            low = np.maximum(np.minimum(under, 0.97 * high), low)
            high = np.minimum(np.maximum(over, 1.03 * low), high)
        (velocity, coh, fold, score), ends = pick(
            block, scan, Ranges(low, typical, high), constraints.fixed
        )
        clear = np.maximum(score[0], ends) > CLEAR
        return {
            "stack": cmp_stack(reader.part(block.within), velocity),
            "coh": coh,
            "vnmo": velocity,
            "fold": fold,
            "counts": np.count_nonzero([clear, clear & (ends > score[0])], axis=2),
        } | ({"vmin": low[None], "vmax": high[None]} if varies else {})

    halo = max(mix, NEIGHBOURS if options.dynamic else 0)
    panels = setup.run_line(search, "velocity scan", scan, reader, bounds, halo=halo)
    clear, at_edge = panels.pop("counts").sum(axis=1)
    if at_edge > 0.3 * clear and not (options.dynamic or constraints.fixed):
        share = 100 * at_edge / clear
        log.warning("%.0f %% of the coherent samples peak outside the velocity range", share)
    if (fold := typical_fold(line)) < 3:
        log.warning("the fold is only %g, so velocities are doubtful; try a larger dx=", fold)
    panels |= setup.surface.panels(line.time)
    return Cube(panels, line.time, line.midpoints, setup.settings, frame=stacked_frame(line))


class CmpStack:
    """Stacks gathers, with a velocity for every sample."""

    def __init__(self, reader: Reader, setup: Setup) -> None:
        self._patches = Patches(reader, setup.time)
        self._t0 = setup.time.values[self._patches.nodes]
        self._reach = Curve.of(setup.settings.maxoffset)(self._t0) / 2

    def __call__(self, reader: Reader, velocity: Array) -> Array:
        """The (1, midpoint, time) stack of a reader's gathers."""
        patches, flat = self._patches, np.zeros(1)
        c = np.square(2 / velocity.take(patches.nodes, axis=-1))
        start, width = Coefficients(flat, flat, c), np.array(abs(reader.midpoints.d))
        hyperbolas = Operators(reader, self._t0, c > 0, start, width, self._reach)
        return patches.joined(trimmed(patches.stacked(hyperbolas))[0, :, :, None])


def velocity_scan(
    reader: Reader, line: Line, setup: Setup, vmin: Curve, mix: int, fine: int = 1
) -> tuple[Scan, Moveouts]:
    """The scan that covers the velocities down to `vmin`, and what its trial numbers mean."""
    time, middles, apertures = reader.time, tile_middles(reader), setup.apertures
    reach = apertures.half_offset[np.minimum(middles, time.n - 1)]
    h = 0.8 * np.minimum(reach, offset_range(line)[1])
    moveouts = Moveouts(apertures.t0, h, STEP / fine * apertures.period)
    count = int(moveouts.place(vmin(apertures.t0)).max()) + 3
    if count > fine * MOST_TRIALS:
        raise CrsError(
            f"vmin={vmin} is too slow for offsets up to {2 * offset_range(line)[1]:g}; "
            "give it in the offsets' unit per second"
        )
    tiles = slice(None, None, reader.span)
    middle = np.maximum(time.o + middles[tiles] * time.d, time.d / 2)
    c = Moveouts(middle[:, None], h[tiles, None], moveouts.step).c(np.arange(count))
    trials = trials_of(c=c, width=abs(line.midpoints.d), reach=reach[tiles, None])
    return Scan(reader, trials, mix), moveouts
