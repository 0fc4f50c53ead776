"""Shoots a synthetic 3-D survey, and gives its true zero-offset volume."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from sfcrs.common import Array, CrsError, storage
from sfcrs.model import Axis, Bins, Survey, Volume
from sfcrs.synthetic.beds import OVERBURDEN, dome_fault_and_channel, reflection
from sfcrs.synthetic.layouts import FOLD, LAYOUTS
from sfcrs.synthetic.models import Shooting
from sfcrs.synthetic.recording import FLOOR, add_noise, add_wavelets
from sfcrs.synthetic.surface_waves import add_surface_waves

MIDDLE = np.array([500_000.0, 4_000_000.0])  # of the earth and of the grid, on the map
WIDEST_BIN = 50.0  # with wider ones the offsets outgrow the reflections from the first bed
SHOOTING = Shooting(nt=301, nx=56, ny=48, dx=25, nh=FOLD, noise=0.7)


@dataclass(frozen=True, eq=False)
class Areal:
    """A `survey` and its true zero-offset volume `zo`, each made at first use."""

    _shooting: Shooting
    _seed: int

    def __post_init__(self) -> None:
        if (dx := self._shooting.dx) > WIDEST_BIN:
            raise CrsError(f"dx={dx:g} is too wide for model=survey; give {WIDEST_BIN:g} or less")

    @cached_property
    def _time(self) -> Axis:
        return Axis(self._shooting.nt, self._shooting.dt, 0.0, "Time", "s")

    @cached_property
    def _bins(self) -> Bins:
        """The grid turns about its middle, and the earth stays where it is."""
        s = self._shooting
        x, y = Axis(s.nx, s.dx, 0.0, "x", "m"), Axis(s.ny, s.dx, 0.0, "y", "m")
        bins = Bins(x, y, azimuth=s.azimuth)
        east, north = MIDDLE - bins.on_map(np.array([x.last, y.last]) / 2)
        return replace(bins, origin=(float(east), float(north)))

    def _record(self, sources: Array, receivers: Array) -> Array:
        """The traces between stations on the map, without noise."""
        time, beds = self._time, dome_fault_and_channel()
        traces = storage.zeros((len(sources), time.n))
        for rows in storage.chunks(len(sources), time.n):
            for bed in beds:
                ends = sources[rows] - MIDDLE, receivers[rows] - MIDDLE
                times, sizes = reflection(OVERBURDEN, bed, *ends)
                hit = np.flatnonzero(sizes)
                arrivals = hit, times[hit], sizes[hit]
                add_wavelets(traces[rows], time, self._shooting.frequency, *arrivals)
        return traces

    @cached_property
    def survey(self) -> Survey:
        """The prestack traces, shot by shot, with noise."""
        s, bins = self._shooting, self._bins
        ends = [end.reshape(-1, 2) for end in LAYOUTS[s.layout](bins)]
        order = np.lexsort(np.round(np.c_[ends[1], ends[0]], 6).T)
        sources, receivers = (bins.on_map(end[order]) for end in ends)
        traces = self._record(sources, receivers)
        level = np.zeros((len(traces), 2))
        stood = np.hypot(*(receivers - sources).T), level, level
        add_surface_waves(traces, self._time, OVERBURDEN, (s.frequency, s.first, s.roll), stood)
        add_noise(traces, self._time, s.noise_peak, max(s.noise, FLOOR), self._seed)
        return Survey(traces, self._time, sources, receivers, bins)

    @cached_property
    def zo(self) -> Volume:
        """The true zero-offset volume, without noise."""
        bins = self._bins
        centres = np.stack(np.meshgrid(bins.x.values, bins.y.values), axis=-1).reshape(-1, 2)
        traces = self._record(bins.on_map(centres), bins.on_map(centres))
        return Volume(traces.reshape(*bins.shape, -1), self._time, bins)

    @property
    def line(self) -> NoReturn:
        """Only a 2-D model has one."""
        raise CrsError("model=survey has no line; take its .survey")

    @property
    def truth(self) -> NoReturn:
        """Only a 2-D model has one."""
        raise CrsError("model=survey has no truth=; zo= gives its true volume")

    @property
    def velocity(self) -> NoReturn:
        """Only a 2-D model has one."""
        top, gradient = OVERBURDEN.velocities[0], OVERBURDEN.gradient
        raise CrsError(f"model=survey has no velocity=; it is {top:g} + {gradient:g} z m/s")
