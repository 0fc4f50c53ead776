"""Prestack data from any velocity grid: single scattering on first-arrival times."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sfcrs.common import Array, CrsError, storage
from sfcrs.common.threads import each
from sfcrs.methods.image.depth.eikonal import first_arrivals
from sfcrs.model import Axis, Cube, Line, Section
from sfcrs.synthetic import kernels
from sfcrs.synthetic.earth import Earth
from sfcrs.synthetic.models import Shooting
from sfcrs.synthetic.recording import FLOOR, add_noise
from sfcrs.synthetic.surface_waves import add_surface_waves

SMOOTHING = 1.2  # of the medium in which rays travel, in wavelengths
FINE = 4  # arrivals are placed on a time axis this much finer
MOST_TIMES = 2**31


@dataclass(frozen=True, eq=False)
class Scattered:
    """As `shoot.Synthetic`, over the velocities `velocity`. There are no true attributes."""

    velocity: Section
    _survey: Shooting
    _seed: int

    def __post_init__(self) -> None:
        s, grid = self._survey, self.velocity
        if not (np.isfinite(grid.data).all() and grid.data.min() > 0) or grid.midpoints.d <= 0:
            raise CrsError("grid= needs positive velocities, and a positive d2=")
        if max(abs(h / s.dx - round(h / s.dx)) for h in (s.h0, s.dh)) > 1e-6:
            raise CrsError(
                f"on a grid, h0={s.h0:g} and dh={s.dh:g} must be multiples of dx={s.dx:g}"
            )
        if s.dx * s.frequency * 4 > grid.data.min() or 2 * grid.time.last < grid.data.min() * s.dt:
            raise CrsError(
                f"dx={s.dx:g} is too coarse for frequency={s.frequency:g} at the velocity "
                f"{grid.data.min():g}; lower one, and give the grid in metres"
            )

    @property
    def truth(self) -> Cube:
        """Refuses."""
        raise CrsError("a velocity grid has no exact attributes; leave truth= out")

    @cached_property
    def line(self) -> Line:
        """The prestack traces, with noise."""
        s = self._survey
        traces = self._gathers[:, 1:]
        line = Line.regular(traces.copy(), self.zo.time, Axis(s.nh, s.dh, s.h0), self.zo.midpoints)
        top, stood = (
            Earth((float(self.velocity.data[:, 0].mean()),), ()),
            (2 * np.abs(line.h), line.ends, 0 * line.ends),
        )
        add_surface_waves(line.traces, line.time, top, (s.frequency, s.first, s.roll), stood)
        add_noise(line.traces, line.time, s.noise_peak, max(s.noise, FLOOR), self._seed)
        return line

    @cached_property
    def zo(self) -> Section:
        """The zero-offset section, without noise."""
        s = self._survey
        time = Axis(s.nt, s.dt, 0.0, "Time", "s")
        midpoints = Axis(s.nx, s.dx, s.x0, "Midpoint", "m")
        return Section(self._gathers[:, 0], time, midpoints)

    @cached_property
    def _gathers(self) -> Array:
        """(midpoint, offset, time), with zero offset first, and strong events near 1."""
        from scipy import ndimage

        s, grid = self._survey, self.velocity
        steps = np.r_[0, np.rint((s.h0 + s.dh * np.arange(s.nh)) / s.dx)].astype(int)
        margin = int(np.abs(steps).max())
        x, z = s.x0 + s.dx * np.arange(-margin, s.nx + margin), np.arange(0, grid.time.last, s.dx)
        if len(x) ** 2 * len(z) > MOST_TIMES:
            raise CrsError(f"nx={s.nx} is too long for a grid this deep; lower it, or raise dx=")
        places = np.meshgrid(
            (x - grid.midpoints.o) / grid.midpoints.d,
            (z - grid.time.o) / grid.time.d,
            indexing="ij",
        )
        slowness = ndimage.map_coordinates(1 / grid.data, places, order=1, mode="nearest")
        reach = SMOOTHING / (np.mean(slowness) * s.frequency * s.dx)
        smooth = ndimage.gaussian_filter(slowness, reach / 2, mode="nearest")
        edges = np.minimum(np.minimum(x - x[0], x[-1] - x) / (25 * s.dx), 1)[:, None]
        strength = -np.gradient(np.log(slowness), axis=1) * edges * np.minimum(z / (8 * s.dx), 1)
        times = _first_arrivals(smooth.astype(np.float64) * s.dx * FINE / s.dt)
        f = np.fft.rfftfreq(2 * FINE * s.nt, s.dt / FINE) / s.frequency
        wavelet, t = np.sqrt(1j * f) * f**2 * np.exp(-(f**2)), s.dt * np.arange(s.nt)
        strength = strength.astype(np.float32)

        def gather(ix: int) -> Array:
            spikes = np.zeros((len(steps), FINE * s.nt))
            for step, trace in zip(steps, spikes, strict=True):
                kernels.scatter(times[ix - step], times[ix + step], strength, ix, trace)
            traces = np.fft.irfft(np.fft.rfft(spikes, 2 * FINE * s.nt) * wavelet)
            return traces[:, : FINE * s.nt : FINE] / np.sqrt(t + 2 / s.frequency)

        gathers = np.array(list(each(gather, range(margin, margin + s.nx), "scattering")))
        return (gathers / (np.percentile(np.abs(gathers[:, 0]), 99) or 1)).astype(np.float32)


def _first_arrivals(delay: Array) -> Array:
    """(station, x, z) times from every point of the surface, given the time to cross each cell.

    The scheme's error is nearly that which it makes in a constant velocity, and is divided out.
    """
    nx, nz = delay.shape
    plain, times = np.empty((2 * nx - 1, nz), np.float32), storage.zeros((nx, nx, nz))
    first_arrivals(np.ones(plain.shape), nx - 1, 0, plain)
    exact = np.hypot(np.arange(1 - nx, nx)[:, None], np.arange(nz)) / np.maximum(plain, 1)

    def solve(ix: int) -> None:
        first_arrivals(delay, ix, 0, times[ix])
        times[ix] *= exact[nx - 1 - ix :][:nx]

    list(each(solve, range(nx), "traveltimes"))
    return times


def survey_of(grid: Section) -> Shooting:
    """Midpoints along the whole grid, close enough for its slowest velocity."""
    step = float(np.clip(np.floor(np.min(grid.data) / 120), 1, 50))
    count = int((grid.midpoints.last - grid.midpoints.o) / step) + 1
    duration = 2 * grid.time.d * np.mean(1 / np.maximum(grid.data, 1e-9)) * grid.time.n
    survey = Shooting(frequency=18, x0=grid.midpoints.o, nx=max(count, 1), dx=step, noise=0.1)
    return replace(survey, nt=int(min(duration, 60) / survey.dt) + 8, h0=4 * step, dh=2 * step)
