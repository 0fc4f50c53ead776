"""Whole acoustic wavefields by finite differences, as a streamer records them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np

from sfcrs.common import Array, CrsError, storage
from sfcrs.common.threads import each
from sfcrs.model import Axis, Line, Section
from sfcrs.native.lanes import padded
from sfcrs.synthetic import kernels
from sfcrs.synthetic.kernels import CENTRE, REACH, STENCIL
from sfcrs.synthetic.models import Shooting
from sfcrs.synthetic.recording import FLOOR, add_noise, wavelets

CELLS = 6.5  # in the shortest wavelength at the peak frequency
COURANT = 0.45  # the share of a cell that the fastest wave crosses in a step
SPONGE, ABSORBED = 40, 14.0  # cells at the sides, and the nepers that a wave loses there and back
WATER = 1550.0  # m/s. What is slower has the density 1, and rock has that of Gardner's rule
LEAD = 1.5  # periods by which the shot begins before its peak


@dataclass(frozen=True, eq=False)
class Streamer:
    """As `shoot.Synthetic`, over the velocities `velocity`. The boat sails towards greater x.

    Its gun and cable lie one cell deep, and it shoots at every channel's interval. Without the
    `surface` there are ghosts all the same, but no surface multiples.
    """

    velocity: Section
    _survey: Shooting
    _seed: int
    surface: bool

    def __post_init__(self) -> None:
        s, slowest = self._survey, self.velocity.data.min()
        if s.h0 < 0:
            raise CrsError(f"h0={s.h0:g} puts the streamer ahead of the boat; give 0 or more")
        if s.dx * s.frequency * CELLS > slowest:
            raise CrsError(
                f"finite differences at frequency={s.frequency:g} need dx= of at most "
                f"{slowest / s.frequency / CELLS:.3g}; lower one"
            )

    @property
    def zo(self) -> NoReturn:
        """Refuses."""
        raise CrsError("finite differences have no zo= or truth=; compare with surface=n")

    truth = zo

    @cached_property
    def line(self) -> Line:
        """The shots, one after the other. The strongest reflections are near 1."""
        s = self._survey
        offsets = 2 * (s.h0 + s.dh * np.arange(s.nh))
        sources = s.x0 + 2 * s.dh * np.arange(math.ceil(((s.nx - 1) * s.dx + s.h0) / s.dh / 2) + 1)
        traces = storage.zeros((len(sources), s.nh, s.nt))
        for k, shot in enumerate(each(lambda x: self._shot(x, offsets), list(sources), "shooting")):
            traces[k] = shot
        time, h = Axis(s.nt, s.dt, 0.0, "Time", "s"), np.tile(-offsets / 2, len(sources))
        add_noise(
            rows := traces.reshape(-1, s.nt), time, s.noise_peak, max(s.noise, FLOOR), self._seed
        )
        return Line(
            rows, time, sources.repeat(s.nh) + h, h, Axis(s.nx, s.dx, s.x0, "Midpoint", "m")
        )

    def _shot(self, source: float, offsets: Array) -> Array:
        """(channel, time)."""
        from scipy.ndimage import map_coordinates

        s, grid = self._survey, self.velocity
        deep, channels = math.ceil(grid.time.last / s.dx), np.rint(offsets / s.dx).astype(int)
        gun = channels[-1] + (margin := SPONGE + deep // 2)
        x = source + s.dx * (np.arange(gun + margin + 1) - gun)
        z = s.dx * (np.arange(padded(deep + 2 * SPONGE) + 2 * REACH) - SPONGE)
        places = (x - grid.midpoints.o) / grid.midpoints.d, (z - grid.time.o) / grid.time.d
        speeds = map_coordinates(
            grid.data, np.meshgrid(*places, indexing="ij"), order=1, mode="nearest"
        )
        steps = math.ceil(s.dt * grid.data.max() / (COURANT * s.dx))
        lead = math.ceil(LEAD / s.frequency / s.dt)
        cycles = s.frequency * s.dt * (np.arange((lead + s.nt) * steps) / steps - lead)
        # The ghosts make a wave grow with the square of the depth of gun and cable.
        pulse = wavelets(cycles, np.array(10 * (WATER / (2 * np.pi * s.frequency * s.dx)) ** 2))
        factors = _factors(speeds, s.dt / steps / s.dx)
        fields, out = (
            np.zeros((2, *speeds.shape), "f4"),
            np.empty((lead + s.nt, len(offsets)), "f4"),
        )
        kernels.propagate(factors, pulse, gun, gun - channels, SPONGE, self.surface, fields, out)
        return out[lead:].T


def _factors(speeds: Array, step: float) -> Array:
    """Those of `kernels.propagate`, for a `step` in time over the side of a cell.

    The field is the pressure over the root of the density. That obeys the wave equation of a
    constant density, with one more term where the density changes.
    """
    from scipy.ndimage import correlate1d

    density = 1 + (0.31 * speeds**0.25 - 1) * ((speeds - WATER) / 100).clip(0, 1)
    root, stencil = density**-0.5, np.r_[STENCIL[::-1], CENTRE, STENCIL]
    bending = sum(correlate1d(root, stencil, axis, mode="nearest") for axis in (0, 1)) / root
    x, z = (np.minimum(np.arange(n), np.arange(n)[::-1]) for n in speeds.shape)
    into = sum((0.9 - side / SPONGE).clip(0) ** 2 for side in (x[:, None], z))
    courant = speeds * step
    loss = 1.5 * ABSORBED / SPONGE * courant * into
    factors = courant**2, 2 + courant**2 * (2 * CENTRE - bending), loss - 1
    return np.array([one / (1 + loss) for one in factors], np.float32)
