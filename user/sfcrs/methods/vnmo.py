"""The automatic CMP stack."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sfcrs import parameters as p
from sfcrs.declare import INT, Par, checked
from sfcrs.errors import CrsError, log
from sfcrs.methods.blocks import Block, run_blocks
from sfcrs.methods.defaults import default_mix, settle_line
from sfcrs.methods.patches import Patches
from sfcrs.methods.pilot import offset_range, typical_fold
from sfcrs.methods.points import Points
from sfcrs.methods.scanning import Scan, tile_middles
from sfcrs.methods.source import Source
from sfcrs.model.aperture import Apertures
from sfcrs.model.arrays import Array
from sfcrs.model.attributes import Coefficients, positive_times
from sfcrs.model.cube import Cube
from sfcrs.model.curve import Curve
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


def velocity_scan(source: Source, settings: Settings, mix: int) -> tuple[Scan, Moveouts]:
    """The scan that covers the velocity range, and what its trial numbers mean."""
    line, middles = source.line, tile_middles(source)
    apertures = Apertures.of(settings, line.time, line.midpoints)
    reach = apertures.half_offset[np.minimum(middles, line.time.n - 1)]
    h = 0.8 * np.minimum(reach, offset_range(line)[1])
    moveouts = Moveouts(apertures.t0, h, STEP * apertures.period)
    count = int(moveouts.place(Curve.of(settings.vmin)(apertures.t0)).max()) + 3
    if count > MOST_TRIALS:
        raise CrsError(
            f"vmin={settings.vmin} is too slow for offsets up to {2 * offset_range(line)[1]:g}; "
            "give it in the offsets' unit per second"
        )
    tiles = slice(None, None, source.span)
    middle = np.maximum(line.time.o + middles[tiles] * line.time.d, line.time.d / 2)
    c = Moveouts(middle[:, None], h[tiles, None], moveouts.step).c(np.arange(count))
    columns = np.broadcast_arrays(0.0, c, abs(line.midpoints.d), reach[tiles, None])
    return Scan(source, np.stack(columns, axis=-1), mix), moveouts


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
    mix: Mix = None,
    vtrend: p.Vtrend = None,
    maxoffset: p.MaxOffset = None,
    taper: p.Taper = None,
    period: p.Period = None,
    window: p.Window = None,
) -> Cube:
    """The automatic CMP stack: a cube with the panels `stack`, `coh`, `vnmo` and `fold`.

    Each sample takes the highest local maximum of its velocity spectrum inside the range, refined
    between trials. A sample with none has `coh` 0, and is stacked with the trend.
    """
    line = line.regridded(x0, dx, nx)
    told = Settings(v0, period, window, vmin, vmax, vtrend, maxoffset=maxoffset, taper=taper)
    mix = default_mix(line) if mix is None else mix
    settings = settle_line(line, told, mix)
    log.info("mix=%d", mix)
    source = Source.of(line, settings, binned=True)
    scan, moveouts = velocity_scan(source, settings, mix)
    t0, x = positive_times(line.time), line.midpoints.values
    slowest, fastest = Curve.of(settings.vmin)(t0), Curve.of(settings.vmax)(t0)
    trend = np.clip(Curve.of(settings.vtrend)(t0), slowest, fastest)
    reach = Curve.of(settings.maxoffset)(t0) / 2
    patches = Patches(source, line.time)
    nodes = patches.nodes

    def work(block: Block) -> dict[str, Array]:
        peaks = scan.peaks(block, moveouts.place(fastest), moveouts.place(slowest))
        found = peaks.score > 0
        c = np.where(found, moveouts.c(peaks.place), 4 / trend**2)
        c = np.clip(c, 4 / fastest**2, 4 / slowest**2)
        operator = Coefficients(*(one[..., nodes] for one in (0 * c, 0 * c, c)))
        everywhere, width = np.ones_like(operator.c, bool), np.array(abs(line.midpoints.d))
        points = Points(
            source,
            x[block.inner],
            line.time.values[nodes],
            everywhere,
            operator,
            width,
            reach[nodes],
        )
        clear = np.maximum(peaks.score, peaks.edge) > CLEAR
        return {
            "stack": patches.joined(patches.stacked(points)),
            "coh": np.minimum(peaks.score / np.maximum(peaks.fold, 1), 1),
            "vnmo": 2 / np.sqrt(c),
            "fold": peaks.fold,
            "tally": np.stack([clear, clear & (peaks.edge > peaks.score)], axis=-1).sum(axis=2),
        }

    panels = run_blocks(work, line.midpoints.n, "velocity scan", halo=mix)
    clear, at_edge = panels.pop("tally").sum(axis=(0, 1))
    if at_edge > 0.3 * clear:
        log.warning(
            "%.0f %% of the coherent samples would stack better outside the range of vmin and vmax",
            100 * at_edge / clear,
        )
    if (fold := typical_fold(line)) < 3:
        log.warning("the fold is only %g, so velocities are doubtful; try a larger dx=", fold)
    return Cube(panels, line.time, line.midpoints, settings)
