"""The zero-offset rays between the floating datum and a flat level, in both directions."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.model import Cube, Surface, formulas, tilt
from sfcrs.model.attributes import (
    Coefficients,
    attributes,
    coefficients_of,
    positive_times,
)

STEEPEST_RAY = 75.0  # degrees; flatter rays are left out
FOCUS = 0.05  # 1 + K s is held this far from zero, where a wave passes through a focus
ROUNDS = 8  # of the search for the place where a ray meets the datum


class Arrivals(NamedTuple):
    """Where the rays of some (event, midpoint, node) end, and what their events are there.

    `x` is in traces and `t` in seconds. `seen` is the operator along the surface that they reach.
    Neighbouring rays end `spacing` traces apart, and the wave has spread by the factor `spreading`.
    """

    x: Array
    t: Array
    attributes: dict[str, Array]
    seen: Coefficients
    spacing: Array
    spreading: Array
    kept: Array


@dataclass(frozen=True, eq=False)
class Layer:
    """What lies between `floating` and `level`. Its velocity is `vreplace`, or else the ground's.

    With `spread`, amplitudes change with the spreading in it.
    """

    floating: Surface
    level: float
    vreplace: float | None
    spread: bool

    @property
    def top(self) -> Surface:
        """The level, with the layer's velocity."""
        above = (
            Surface.of(self.floating.midpoints, self.vreplace) if self.vreplace else self.floating
        )
        return replace(above, elevation=np.full_like(above.v0, self.level))

    @property
    def bottom(self) -> Surface:
        """The floating datum, with the layer's velocity."""
        return replace(self.top, elevation=self.floating.elevation)

    @property
    def thickness(self) -> Array:
        """At each midpoint. It is negative where the level lies below the datum."""
        return self.level - self.floating.height

    @property
    def delay(self) -> Array:
        """The time that a vertical ray needs, down and up, at each midpoint."""
        return 2 * self.thickness / self.top.v0

    def up(self, cube: Cube, part: slice, nodes: Array) -> Arrivals:
        """From a `part` of the line, whose cube lies on the floating datum, to the level."""
        floating, time, v = self.floating, cube.time, self.top.v0[part]
        t0 = positive_times(time)[nodes]
        seen = tilt.apparent(floating.part(part), coefficients_of(cube, nodes), t0)
        # Snell's law keeps the times along the datum, whatever the velocity above it.
        ray = attributes(tilt.actual(self.bottom.part(part), seen, t0), t0, v)
        angle = np.radians(ray["angle"])
        path = self.thickness[part] / np.cos(angle)
        spacing = (1 + ray["kn"] * path) * (1 - floating.slope[part] * np.tan(angle))
        ray, growth = _travelled(ray, path, FOCUS)
        x = np.arange(part.start, part.stop)[:, None] + path * np.sin(angle) / cube.midpoints.d
        t = t0 + 2 * path / v
        seen = _coefficients(ray, np.maximum(t, time.d), v)
        kept = (np.abs(ray["angle"]) < STEEPEST_RAY) & (t > 0)
        return Arrivals(x, t, ray, seen, spacing, _spreading(growth), kept)

    def down(self, cube: Cube, part: slice, nodes: Array) -> Arrivals:
        """From a cube on the level back to the floating datum: the reverse of `up`."""
        floating, time, count = self.floating, cube.time, self.floating.midpoints.n
        # A last axis of length 1 matches that of a surface's values at the rays' ends.
        ray = {name: cube[name][..., nodes, None] for name in ("angle", "knip", "kn")}
        angle = np.radians(ray["angle"], dtype=np.float64)
        x = start = np.arange(part.start, part.stop)[:, None, None]
        for _ in range(ROUNDS):
            before, drop = x, np.interp(x, np.arange(count), self.thickness[:, 0])
            x = start - drop * np.tan(angle) / cube.midpoints.d
        ends = np.clip(np.rint(x[..., 0]), 0, count - 1).astype(np.intp)
        path, v = drop / np.cos(angle), self.top.v0[ends]
        slant = np.maximum(1 - floating.slope[ends] * np.tan(angle), FOCUS)
        spacing = (1 - ray["kn"] * path) / slant
        ray, growth = _travelled(ray, -path, FOCUS**2)
        t = positive_times(time)[nodes, None] - 2 * path / v
        t0 = np.maximum(t, time.d / 2)
        above = _coefficients(ray, t0, v)
        seen = tilt.apparent(self.bottom.part(ends), above, t0)
        ray = attributes(tilt.actual(floating.part(ends), seen, t0), t0, floating.v0[ends])
        kept = (np.degrees(np.abs(angle)) < STEEPEST_RAY) & (t > 0) & (np.abs(x - before) < 0.5)
        return Arrivals(
            x[..., 0],
            t[..., 0],
            {name: values[..., 0] for name, values in ray.items()},
            Coefficients(*(values[..., 0] for values in seen)),
            spacing[..., 0],
            1 / _spreading(1 / growth[..., 0]),
            kept[..., 0],
        )


def _coefficients(ray: dict[str, Array], t0: Array, v0: Array) -> Coefficients:
    return Coefficients(*formulas.coefficients(ray["angle"], ray["knip"], ray["kn"], t0, v0))


def _travelled(ray: dict[str, Array], path: Array, least: float) -> tuple[dict[str, Array], Array]:
    """The attributes after a straight `path`, and the product of both radii's growth."""
    grown = [1 + ray[name] * path for name in ("knip", "kn")]
    grown = [np.copysign(np.maximum(np.abs(one), least), one) for one in grown]
    return ray | {"knip": ray["knip"] / grown[0], "kn": ray["kn"] / grown[1]}, grown[0] * grown[1]


def _spreading(growth: Array) -> Array:
    return np.asarray(np.sqrt(np.maximum(np.abs(growth), 0.25)))
