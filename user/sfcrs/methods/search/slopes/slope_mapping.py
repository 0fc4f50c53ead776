"""A, B and C from the slopes of uncorrected gathers: the route of Santos and others as it stands.

Nothing is searched, and no velocity is needed to start from. Each sample's slopes give estimates,
and the zero-offset time at which those are averaged (their equations 5, 6 and 10 to 12).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter, uniform_filter1d

from sfcrs.common import Array, CrsError
from sfcrs.common.arrays import spread
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.engine.runner import blocks_of, run_line
from sfcrs.methods.options import Basics
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.slopes.pwd import pwdslope
from sfcrs.methods.search.velocity.velocity import CmpStack
from sfcrs.model import Axis, Cube, Line, Settings, Surface
from sfcrs.model.attributes import Coefficients, attributes, positive_times, time_dip
from sfcrs.model.stacked import stacked_frame

SECTIONS = 5  # common-offset sections, from the nearer half of the offsets
PLACES = 5  # on each side of a midpoint, at which B is estimated
ALONG = 0.7  # of the aperture, which those span
CMP_RADIUS = 4  # traces over which CMP slopes are smoothed; they change quickly with offset
SHARPNESS = 4  # the power of the coherence that weights an estimate


def _at(values: Array, samples: Array) -> Array:
    """Traces, with time last, at fractional samples."""
    nt = values.shape[-1]
    samples = samples.clip(0, nt - 1.001)
    whole = samples.astype(np.intp)
    at = whole + np.arange(0, values.size, nt).reshape(*values.shape[:-1], 1)
    early, late = values.take(at), values.take(at + 1)
    return np.asarray(early + (samples - whole).astype(values.dtype) * (late - early))


def coherence(traces: Array, slopes: Array, period: float) -> Array:
    """How well each trace of the (panel, trace, time) predicts its neighbours, from 0 to 1."""
    samples, shift = (
        np.arange(traces.shape[-1], dtype=np.float32),
        (slopes[:, 1:] + slopes[:, :-1]) / 4,
    )
    left, right = _at(traces[:, :-1], samples - shift), _at(traces[:, 1:], samples + shift)
    common, energy = (
        uniform_filter(
            np.pad(one, ((0, 0), (0, 1), (0, 0))), (1, 4, round(period)), mode="constant"
        )
        for one in (2 * left * right, left**2 + right**2)
    )
    faint = 1e-4 * energy.max(axis=-1, keepdims=True) + 1e-30
    return np.asarray(np.clip(common / (energy + faint), 0, 1))


@dataclass(frozen=True, eq=False)
class Mapping:
    """Regular (midpoint, offset, time) `gathers`, and their slopes in samples per trace.

    All share the half-offsets `h`. `p` runs along the offsets, and `q` along the midpoints, which
    are `dx` apart. The `period` is in samples.
    """

    gathers: Array
    h: Array
    time: Axis
    dx: float
    p: Array
    q: Array
    period: float

    def part(self, x: slice, y: slice) -> "Mapping":
        """That of some of the midpoints."""
        return replace(self, gathers=self.gathers[x], p=self.p[x], q=self.q[x])

    def _from_cmp(self, part: slice, offsets: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Each sample's c (equation 6), and its zero-offset time (equation 5)."""
        t, h = positive_times(self.time), self.h[offsets, None]
        p = self.p[part, offsets] * (self.time.d / (2 * np.gradient(self.h)))[offsets, None]
        c = p * t * np.divide(2, h, out=0 * h, where=h != 0)
        return c, np.sqrt(np.maximum(t**2 - c * h**2, 0))

    def _mean(self, values: Array, t0: Array, weights: Array) -> Array:
        """(midpoint, time): the weighted mean of the estimates that belong to each sample."""
        time, shape = self.time, (len(values), self.time.n)
        at = np.rint((t0 - time.o) / time.d).clip(0, time.n - 1).astype(np.intp)
        at = at.reshape(len(at), -1) + time.n * np.arange(len(at))[:, None]
        total, weight = (
            uniform_filter1d(
                np.bincount(at.ravel(), one.ravel(), math.prod(shape)).reshape(shape), 3
            )
            for one in (values * weights, weights)
        )
        return np.asarray(total / (weight + 1e-9 * weight.max(axis=1, keepdims=True) + 1e-300))

    def velocities(self) -> Results:
        """The stacking velocity from all offsets. An error of slope counts less at the far ones."""
        c, t0 = self._from_cmp(slice(None))
        coh = coherence(self.gathers, self.p, self.period) * (t0 > 0)
        lever = self.h[:, None] ** 2 + 0 * coh
        found = self._mean(c, t0, lever * coh**SHARPNESS)
        vnmo = np.divide(2, np.sqrt(found.clip(0)), out=0 * found, where=found > 0)[None]
        coh = self._mean(coh, t0, lever)[None].clip(1e-3, 1)
        return {"stack": 0 * vnmo, "coh": coh, "vnmo": vnmo}

    def a_and_b(self, block: Block, reach: Array) -> tuple[Array, Array]:
        """A and B from common-offset sections, out to `reach` midpoints at each time."""
        time, dx, t = self.time, self.dx, positive_times(self.time)
        nearest = np.argsort(np.abs(self.h))
        chosen = nearest[spread(max(len(nearest) // 2, 1), SECTIONS)]
        slopes = self.q[:, chosen]
        traces = self.gathers[:, chosen]
        weight = coherence(traces.swapaxes(0, 1), slopes.swapaxes(0, 1), self.period) ** SHARPNESS
        weight, tq = weight.swapaxes(0, 1), t * slopes * time.d / dx
        t0 = np.maximum(self._from_cmp(block.within, chosen)[1], time.d)
        own = tq[block.within]  # A t0, which is constant along an event
        ix, it = np.arange(block.size)[:, None, None] + block.first, np.arange(len(t))
        sections, estimates = np.arange(len(chosen))[:, None], []
        for share in np.delete(np.linspace(-1, 1, 2 * PLACES + 1), PLACES):
            steps = np.copysign(np.maximum(np.rint(abs(share) * reach), 1), share).astype(int)
            m, there = steps * dx, ((ix + steps).clip(0, len(tq) - 1), sections, it)
            central = tq[there]
            for _ in range(3):  # equation 11 needs the slope at the time that it gives
                at = np.sqrt(np.maximum(t**2 - m * (tq[there] + central), 0))
                at = (at - time.o) / time.d
                central = _at(own, at)
            zero = _at(t0, at)  # equation 12
            b = (tq[there] - central) / m - (central / zero) ** 2  # equation 10
            inside = ix + steps == there[0]
            estimates.append(
                (b, zero, inside * m**2 * weight[there] * _at(weight[block.within], at))
            )
        b = self._mean(*(np.stack(one, axis=1) for one in zip(*estimates, strict=True)))
        return self._mean(own / t0, t0, weight[block.within]), b


def by_mapping(line: Line, options: Basics, p: ArrayLike | None, q: ArrayLike | None) -> Cube:
    """The cube from the slopes `p` and `q`, which are measured here unless they are given."""
    grid, time = line.midpoints, line.time
    if line.offsets is None or min(line.offsets.n, grid.n) < 3 or not _is_regular(line):
        raise CrsError("route=paper needs regular gathers on their own midpoints; leave it out")
    surface = Surface.of(grid, options.v0)
    settings = defaults.with_period(options.over(Settings(surface.typical_v0)), line)
    gathers = line.traces.reshape(grid.n, -1, time.n)
    slopes = []
    for key, given, axis, radius in ("pslope", p, 2, CMP_RADIUS), ("qslope", q, 3, None):
        if given is not None and (np.size(given) != gathers.size or not np.isfinite(given).all()):
            raise CrsError(f"{key}= needs a slope for each sample; make it with sfpwdslope")
        found = pwdslope(gathers, axis=axis, rect2=radius).slope if given is None else given
        slopes.append(np.reshape(found, gathers.shape))
    h, period = line.h[: gathers.shape[1]], (settings.period or 0) / time.d
    mapping = Mapping(gathers, h, time, grid.d, slopes[0], slopes[1], period)
    panels = run_line(lambda _, own: own.velocities(), "CMP slopes", blocks_of(grid.n), mapping)
    scan = Cube(panels | surface.panels(time), time, grid, settings)
    _, setup = defaults.for_cube(scan, options, line, angles=True)
    return _with_dips(line, mapping, scan, setup)


def _is_regular(line: Line) -> bool:
    x = line.midpoints.values
    if len(line.x) % len(x) or not np.allclose(line.x.reshape(len(x), -1), x[:, None]):
        return False
    h = line.h.reshape(len(x), -1)
    return bool(np.allclose(h, h[0]) and (np.diff(h[0]) * (h[0, 1] - h[0, 0]) > 0).all())


def _with_dips(line: Line, mapping: Mapping, scan: Cube, setup: Setup) -> Cube:
    t0, surface = setup.apertures.t0, setup.surface
    reach = np.maximum(ALONG * setup.apertures.plane / abs(line.midpoints.d), 2)
    reader = setup.reader(line).binned()
    cmp_stack, trend = CmpStack(reader, setup), 4 / setup.vtrend(t0) ** 2

    def work(block: Block, mapping: Mapping, scan: Cube, reader: Reader) -> Results:
        (a, b), scan = mapping.a_and_b(block, reach), scan.part(block.within)
        c = np.divide(4, scan["vnmo"] ** 2.0, out=0.0 * scan["vnmo"], where=scan["vnmo"] > 0)
        c, v0 = np.where(c > 0.01 * trend, c, trend), surface.v0[block.inner]
        steepest = time_dip(np.array(85.0), v0)
        operator = Coefficients(np.clip(a, -steepest, steepest)[None], np.clip(b, -3 * c, 3 * c), c)
        stack = cmp_stack(reader.part(block.within), 2 / np.sqrt(c))
        return attributes(operator, t0, v0) | {"coh": scan["coh"], "stack": stack}

    halo = math.ceil(reach.max()) + 4
    panels = setup.run_line(work, "attributes", mapping, scan, reader, halo=halo)
    panels |= surface.panels(line.time)
    return Cube(panels, line.time, line.midpoints, setup.settings, frame=stacked_frame(line))
