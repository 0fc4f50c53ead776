"""The automatic CMP stack."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sfcrs.common import parameters as p
from sfcrs.common.arrays import Array
from sfcrs.common.curve import Curve
from sfcrs.common.declare import INT, Par, checked
from sfcrs.common.errors import CrsError, log
from sfcrs.engine.blocks import Block, run_blocks
from sfcrs.engine.operators import Operators
from sfcrs.engine.patches import Patches
from sfcrs.engine.scanning import Peaks, Scan, tile_middles
from sfcrs.engine.traces import TraceReader
from sfcrs.methods.defaults import default_mix
from sfcrs.methods.pilot import offset_range, typical_fold
from sfcrs.methods.prepare.datum import DatumGiven, surface_of
from sfcrs.methods.search import constraints
from sfcrs.methods.search.dynamic import (
    NEIGHBOURS,
    Dynamic,
    DynCoh,
    Inversion,
    Vrate,
    agreed,
    trace_bounds,
)
from sfcrs.model.aperture import Apertures
from sfcrs.model.attributes import Coefficients
from sfcrs.model.cube import Cube
from sfcrs.model.line import Line
from sfcrs.model.settings import Settings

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


@dataclass(frozen=True)
class Moveouts:
    """Trials that are even in moveout at a reference half-offset `h`, which varies with `t0`."""

    t0: Array
    h: Array
    step: float

    def place(self, velocity: Array) -> Array:
        """The trial number of a velocity. Trial 1 has no moveout."""
        return 1 + (np.hypot(self.t0, 2 * self.h / velocity) - self.t0) / self.step

    def c(self, place: Array) -> Array:
        """The coefficient C of a trial number."""
        moveout = (place - 1) * self.step
        return np.asarray(moveout * (moveout + 2 * self.t0) / self.h**2)


def velocity_scan(
    reader: TraceReader, settings: Settings, mix: int, fine: int = 1
) -> tuple[Scan, Moveouts]:
    """The scan that covers the velocity range, and what its trial numbers mean."""
    line, middles = reader.line, tile_middles(reader)
    apertures = Apertures.of(settings, line.time, line.midpoints)
    reach = apertures.half_offset[np.minimum(middles, line.time.n - 1)]
    h = 0.8 * np.minimum(reach, offset_range(line)[1])
    moveouts = Moveouts(apertures.t0, h, STEP / fine * apertures.period)
    count = int(moveouts.place(Curve.of(settings.vmin)(apertures.t0)).max()) + 3
    if count > fine * MOST_TRIALS:
        raise CrsError(
            f"vmin={settings.vmin} is too slow for offsets up to {2 * offset_range(line)[1]:g}; "
            "give it in the offsets' unit per second"
        )
    tiles = slice(None, None, reader.span)
    middle = np.maximum(line.time.o + middles[tiles] * line.time.d, line.time.d / 2)
    c = Moveouts(middle[:, None], h[tiles, None], moveouts.step).c(np.arange(count))
    columns = np.broadcast_arrays(0.0, c, abs(line.midpoints.d), reach[tiles, None])
    return Scan(reader, np.stack(columns, axis=-1), mix), moveouts


@checked
def crsvnmo(
    line: Line,
    *,
    vmin: p.Vmin = None,
    vmax: p.Vmax = None,
    v0: p.V0 = None,
    x0: p.X0 = None,
    dx: p.Dx = None,
    nx: p.Nx = None,
    datum: DatumGiven = None,
    vminend: constraints.VminEnd = None,
    vmaxend: constraints.VmaxEnd = None,
    vrange: constraints.Vrange = None,
    vguide: constraints.Vguide = None,
    vcorridor: constraints.Vcorridor = "10%",
    horizon: constraints.Horizon = None,
    vbelow: constraints.Vbelow = None,
    dynamic: Dynamic = False,
    dyncoh: DynCoh = 0.3,
    inversion: Inversion = 8.0,
    vrate: Vrate = None,
    edge: p.Edge = False,
    mix: Mix = None,
    vtrend: p.Vtrend = None,
    maxoffset: p.MaxOffset = None,
    taper: p.Taper = None,
    period: p.Period = None,
    window: p.Window = None,
) -> Cube:
    """The automatic CMP stack: a cube with the panels `stack`, `coh`, `vnmo` and `fold`.

    Each sample takes the highest local maximum of its velocity spectrum inside the range, refined
    between trials. A sample with none has `coh` 0, and is stacked with the trend. A range that
    changes along the line travels on in the panels `vmin` and `vmax`.
    """
    line = line.regridded(x0, dx, nx)
    surface = surface_of(line, v0, datum)
    told = Settings(
        surface.typical_v0, period, window, vmin, vmax, vtrend, maxoffset=maxoffset, taper=taper
    )
    told = constraints.with_range(told, line.time, vminend, vmaxend, vrange)
    mix = default_mix(line) if mix is None else mix
    ranges = constraints.settle_constraints(
        line, told, mix, surface, vguide, vcorridor, horizon, vbelow
    )
    log.info("mix=%d", mix)
    reader = TraceReader.of(line, ranges.settings, surface, binned=True)
    scan, moveouts = velocity_scan(reader, ranges.settings, mix)
    x, count = line.midpoints.values, line.midpoints.n

    def pick(block: Block, low: Array, high: Array) -> tuple[Peaks, Array]:
        peaks = scan.peaks(block, moveouts.place(high), moveouts.place(low), edge=edge)
        return peaks, 2 / np.sqrt(np.clip(moveouts.c(peaks.place), 4 / high**2, 4 / low**2))

    def follow(block: Block) -> dict[str, Array]:
        peaks, velocity = pick(block, *ranges.at(x[block.inner])[::2])
        coh = peaks.coh * (peaks.coh >= dyncoh) * (peaks.score > CLEAR)
        rate = None if vrate is None else vrate * line.time.d
        low, high = trace_bounds(velocity[0], coh[0], reader.period, inversion, rate)
        return {"low": low[None], "high": high[None]}

    followed = run_blocks(follow, count, "strong events", halo=mix) if dynamic else None

    def work(block: Block) -> dict[str, Array]:
        low, typical, high = ranges.at(x[block.inner])
        if followed is not None:
            under, over = (agreed(bound[0, block.outer], block) for bound in followed.values())
            low = np.maximum(np.minimum(under, 0.97 * high), low)
            high = np.minimum(np.maximum(over, 1.03 * low), high)
        peaks, velocity = pick(block, low, high)
        velocity = np.where(peaks.score > 0, velocity, np.clip(typical, low, high))
        clear = np.maximum(peaks.score, peaks.edge) > CLEAR
        return {
            "stack": cmp_stack(reader, ranges.settings, block.inner, velocity),
            "coh": peaks.coh,
            "vnmo": velocity,
            "fold": peaks.fold,
            "tally": np.stack([clear, clear & (peaks.edge > peaks.score)], axis=-1).sum(axis=2),
        } | ({"vmin": low[None], "vmax": high[None]} if dynamic or ranges.lateral else {})

    panels = run_blocks(work, count, "velocity scan", max(mix, NEIGHBOURS if dynamic else 0))
    clear, at_edge = panels.pop("tally").sum(axis=(0, 1))
    if at_edge > 0.3 * clear and not dynamic:
        share = 100 * at_edge / clear
        log.warning("%.0f %% of the coherent samples peak outside the velocity range", share)
    if (fold := typical_fold(line)) < 3:
        log.warning("the fold is only %g, so velocities are doubtful; try a larger dx=", fold)
    return Cube(panels | surface.panels(line.time), line.time, line.midpoints, ranges.settings)


def cmp_stack(reader: TraceReader, settings: Settings, part: slice, velocity: Array) -> Array:
    """The (1, midpoint, time) stack of some gathers, with a velocity for every sample."""
    patches = Patches(reader, reader.line.time)
    t0, c = reader.line.time.values[patches.nodes], 4 / velocity[..., patches.nodes] ** 2
    width, reach = np.array(abs(reader.line.midpoints.d)), Curve.of(settings.maxoffset)(t0) / 2
    points = Operators(reader, part, t0, c > 0, Coefficients(0 * c, 0 * c, c), width, reach)
    return patches.joined(patches.stacked(points))
