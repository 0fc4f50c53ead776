"""All three attributes from local slopes (after Santos and others), guided by a pilot scan.

Slopes are measured after a moveout correction, and the known part is added back. What is left to
measure is then small: it is not aliased, and the smoothing window lies along the event.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, Curve, parameters as p
from sfcrs.common.declare import Par, changed, choice, group, stored, takes
from sfcrs.core.fill import Filler
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.options import (
    AngleRange,
    Basics,
    Bins,
    MidpointAperture,
    Muting,
    VelocityRange,
)
from sfcrs.methods.prepare.breaks.mute import muted_start
from sfcrs.methods.prepare.datum import DatumFit
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.defaults.surface import Ground, is_hilly, settle_surface
from sfcrs.methods.search.slopes import kernels
from sfcrs.methods.search.slopes.destructor import Destructor
from sfcrs.methods.search.velocity.velocity import CmpStack
from sfcrs.model import Cube, Line, Settings, Surface, formulas, tilt
from sfcrs.model.aperture import Apertures
from sfcrs.model.attributes import Coefficients, attributes, time_dip
from sfcrs.model.coverage import typical_fold
from sfcrs.model.stacked import stacked_frame

CLASSES = 12  # of offset in a gather, at most
SECTIONS = 3  # common-offset sections
NEAR = 0.75  # share of the offsets that they take in
ROUNDS = 2  # of measuring C, each after a correction with the one before
CHANCE = 0.15  # the coherence that fitted slopes find in noise
PLACES = 5  # on each side, at which an event's slope is read for B
ALONG = 0.7  # of the aperture, which those span


@dataclass(frozen=True, eq=False)
class Gathers:
    """A line in classes of offset."""

    reader: Reader
    apertures: Apertures

    def part(self, x: slice, y: slice) -> "Gathers":
        """Those of some of the midpoints."""
        return replace(self, reader=self.reader.part(x))

    def corrected(self, part: slice, c: Array, classes: int, farthest: float) -> Array:
        """(midpoint, class, time) after a correction with `c`, and zero where a cell is empty."""
        grid, dt = self.reader.midpoints, self.reader.time.d
        buffer = self.reader.load(abs(grid.d))
        ix = np.rint((buffer.segments["x"] - grid.o) / grid.d).astype(int) - part.start
        share = np.abs(buffer.segments["h"]) / farthest
        ix[(ix < 0) | (ix >= len(c)) | (share > 1)] = -1
        offset_class = np.minimum(share * classes, classes - 1).astype(int)
        sums, counts = np.zeros((2, len(c), classes, c.shape[1]), np.float32)
        reach = self.apertures.half_offset
        sites, c = self.reader.sites[0], c.astype(np.float64) / dt**2
        kernels.correct(buffer, sites, ix, offset_class, c, reach, sums, counts)
        return sums / np.maximum(counts, 1)

    def c_estimates(self, part: slice, c: Array, classes: int, rough: bool) -> Array:
        """Sums at (midpoint, t0) of C and of the coherence, each with its weights."""
        reader, t0 = self.reader, self.apertures.t0
        dt, dh, period = reader.time.d, reader.farthest / classes, reader.period
        traces = self.corrected(part, c, classes, reader.farthest)
        destructor = Destructor(period, round(period), max(classes // 3, 2))
        found = destructor.slopes(traces.reshape(-1, len(t0)), classes, 2, None if rough else 0.0)
        slope, _, coh = (one.reshape(traces.shape) for one in found)
        h, c = (np.arange(classes)[:, None] + 0.5) * dh, c[:, None]
        stretch = np.maximum(t0 + np.gradient(c, dt, axis=2) * h**2 / 2, t0 / 4)
        rest = stretch * slope * dt / (dh * h)  # equation 6, less the correction
        times = np.sqrt(np.maximum(t0**2 - rest * h**2, 0))  # equation 5
        at = np.clip(np.rint((times - reader.time.o) / dt), 0, len(t0) - 1).astype(np.intp)
        at += len(t0) * np.arange(len(c))[:, None, None]
        live = (traces != 0) * (h / np.minimum(self.apertures.half_offset, reader.farthest)) ** 2
        weight = live * coh**3 / classes
        sums = weight * (c + rest), weight, live * coh, live
        return np.reshape(
            [np.bincount(at.ravel(), one.ravel(), c.size) for one in sums], (4, len(c), -1)
        )

    def dips(self, block: Block, c: Array, destructor: Destructor) -> dict[str, Array]:
        """The time dip and its coherence, from the slopes of the near common-offset sections."""
        line = self.reader
        traces = self.corrected(block.outer, c, SECTIONS, NEAR * line.farthest).swapaxes(0, 1)
        found = destructor.slopes(traces.reshape(-1, line.time.n), len(c), 2, None)
        slope, weight, coh = (one.reshape(traces.shape)[:, block.within] for one in found)
        share = weight * coh**2 + 1e-20
        dip = np.average(slope, 0, share) * line.time.d / line.midpoints.d
        return {"dip": dip[None], "coh": np.average(coh, 0, weight + 1e-20)[None]}


Route = Annotated[
    str,
    Par(
        choice("guided", "paper"),
        "measure slopes after a moveout correction from a pilot scan, or as the paper does",
    ),
]


def _slopes(along: str, axis: int) -> Par:
    meaning = f"for route=paper: slopes along the {along}, from sfpwdslope axis={axis}"
    return Par(stored("array"), meaning, auto="measured here")


@group
class SlopeSearch(Muting, VelocityRange, AngleRange, Bins, MidpointAperture, Ground, Basics):
    """The options of `crsslope`."""

    maxoffset: p.MaxOffset = None
    route: Route = "guided"
    pslope: Annotated[ArrayLike | None, _slopes("offsets", 2)] = None
    qslope: Annotated[ArrayLike | None, _slopes("midpoints", 3)] = None


@takes(SlopeSearch)
def crsslope(line: Line, options: SlopeSearch) -> Cube:
    """A cube with the panels `stack,coh,angle,knip,kn` from the slopes of the gathers.

    C comes from CMP slopes, and A and B from common-offset slopes, all averaged with coherence
    weights. `coh` is the coherence of those slopes, and `stack` the CMP stack.
    """
    line, options = muted_start(line, options)
    if options.v0 is None:
        raise CrsError("the near-surface velocity is not known; give v0=")
    line, given = options.binned(line), set(changed(SlopeSearch, options))
    if options.route == "paper":
        if unused := given & {"datum", "vmin", "vmax", "amin", "amax"}:
            raise CrsError(f"route=paper has no use for {min(unused)}=; leave one of them out")
        settings = defaults.with_period(options.over(Settings()), line)
        if options.topography or (
            options.topography is None and is_hilly(line, options.v0, settings)
        ):
            raise CrsError(
                "route=paper is for flat ground; use the other route, or ignore the elevations "
                "with topography=n"
            )
        from sfcrs.methods.search.slopes.slope_mapping import by_mapping  # SciPy is slow to import

        return by_mapping(line, options, options.pslope, options.qslope)
    if unused := given & {"pslope", "qslope"}:
        raise CrsError(f"{min(unused)}= needs route=paper")

    def pilot(settings: Settings, surface: Surface, warn: bool) -> Settings:
        return defaults.with_velocities(settings, line, surface, defaults.default_mix(line))

    settings, fit = options.over(Settings()), DatumFit(maxoffset=options.maxoffset)
    settings, surface = settle_surface(line, settings, options, fit, pilot, need_v0=True)
    settings = defaults.with_angles(settings, line.midpoints)
    return from_slopes(line, Setup.of(settings, line.time, surface))


def from_slopes(line: Line, setup: Setup) -> Cube:
    """Finds C from the slopes of CMP gathers, then A and B from common-offset sections."""
    time, grid, surface, settings = line.time, line.midpoints, setup.surface, setup.settings
    reader, apertures = setup.reader(line).binned(), setup.apertures
    gathers, t0 = Gathers(reader, apertures), apertures.t0
    c, cmp_coh = _find_c(gathers, typical_fold(line), setup)
    radius = int(np.clip(0.25 * np.median(apertures.plane) / abs(grid.d), 3, 10))
    destructor = Destructor(reader.period, round(reader.period), radius)

    def measure(block: Block, gathers: Gathers, c: Array) -> Results:
        return gathers.dips(block, c[0], destructor)

    halo = destructor.reach(2)
    found = setup.run_line(measure, "common-offset slopes", gathers, c, halo=halo, least=128)
    angles = np.array([Curve.of(one)(t0) for one in (settings.amin, settings.amax)])
    cmp_stack = CmpStack(reader, setup)

    def work(
        block: Block, reader: Reader, dip: Array, coh: Array, c: Array, cmp_coh: Array
    ) -> Results:
        a, b = _along_events(dip[0], coh[0] ** 2, block, apertures, grid.d, time.d)
        own, ground = c[:, block.within].astype(np.float64), surface.part(block.inner)
        near = ground.v0
        a, b, _ = tilt.actual(ground, Coefficients(a[None], b, own), t0)
        a = np.clip(a, *time_dip(angles[:, None], near))
        nip = formulas.c_after_statics(a, own, t0, ground.ground)
        operator = Coefficients(a, np.clip(b, -3 * own, 3 * own), nip)
        both = np.sqrt(coh * cmp_coh)[:, block.within]
        return attributes(operator, t0, near) | {
            "coh": np.clip((both - CHANCE) / (1 - CHANCE), 1e-3, 1),
            "stack": cmp_stack(reader.part(block.within), 2 / np.sqrt(own)),
        }

    halo = math.ceil(ALONG * apertures.plane.max() / abs(grid.d)) + 1
    panels = setup.run_line(
        work, "attributes", reader, found["dip"], found["coh"], c, cmp_coh, halo=halo
    )
    return Cube(panels | surface.panels(time), time, grid, settings, frame=stacked_frame(line))


def _find_c(gathers: Gathers, fold: float, setup: Setup) -> tuple[Array, Array]:
    """C and the coherence of the CMP slopes, as (1, midpoint, time)."""
    t0, settings, classes = gathers.apertures.t0, setup.settings, int(np.clip(fold, 4, CLASSES))
    least, trend, most = (
        4 / Curve.of(v)(t0) ** 2 for v in (settings.vmax, settings.vtrend, settings.vmin)
    )
    filler, near = Filler(setup), Filler(setup, scales=1)

    def measure(block: Block, gathers: Gathers, c: Array) -> Results:
        return {"sums": gathers.c_estimates(block.inner, c[0], classes, rough=turn == 0)}

    def average(block: Block, sums: Array) -> Results:
        weighted, weight, coh, live = sums
        return {
            "c": filler.on_line(block, weighted[None], weight, trend[None]).clip(least, most),
            "coh": near.on_line(block, coh[None], live, 0 * trend[None]),
        }

    c = np.broadcast_to(np.clip(trend, least, most), (1, setup.x.n, len(t0)))
    for turn in range(ROUNDS):  # noqa: B007
        sums = setup.run_line(measure, "CMP slopes", gathers, c)["sums"]
        c, coh = setup.run_line(average, "averaging", sums, halo=filler.halo[1]).values()
    return c, coh


def _along_events(
    dip: Array, weight: Array, block: Block, apertures: Apertures, dx: float, dt: float
) -> tuple[Array, Array]:
    """A and B from the line t q = A t0 + (A^2 + B) m, fitted along each event (equation 9)."""
    t0, (nx, nt) = apertures.t0, dip.shape
    ix, it = np.arange(block.first, block.first + block.size)[:, None], np.arange(nt)
    span = np.maximum(ALONG * apertures.plane / abs(dx), 2)
    a, b = dip[ix, it].astype(np.float64), np.zeros(1)
    for _ in range(2):
        s0 = s1 = s2 = y0 = y1 = np.zeros(1)
        for share in np.linspace(-1, 1, 2 * PLACES + 1):
            step = np.rint(share * span).astype(np.intp)
            t = np.sqrt(np.maximum((t0 + a * step * dx) ** 2 + b * (step * dx) ** 2, 0))
            jx, jt = ix + step, it + np.rint((t - t0) / dt).astype(np.intp)
            inside = (jx >= 0) & (jx < nx) & (jt >= 0) & (jt < nt)
            jx, jt, u = jx.clip(0, nx - 1), jt.clip(0, nt - 1), step / span
            w, y = weight[jx, jt] * inside * (1.2 - abs(share)), t * dip[jx, jt]
            s0, s1, s2, y0, y1 = s0 + w, s1 + w * u, s2 + w * u * u, y0 + w * y, y1 + w * y * u
        s0, s2 = s0 + 1e-9, s2 + 1e-3 * s0 + 1e-9
        a = (s2 * y0 - s1 * y1) / (s0 * s2 - s1**2) / t0
        b = (s0 * y1 - s1 * y0) / (s0 * s2 - s1**2) / (span * dx) - a**2
    return a, b
