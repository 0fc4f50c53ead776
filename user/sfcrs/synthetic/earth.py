"""What a synthetic earth is made of. Lengths are in metres, and depth is minus the elevation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array

Surface = Callable[[Array], Array]


@dataclass(frozen=True)
class Reflector:
    """A surface at `depth(x)` under the first `under` interfaces.

    `strength(x)` scales its amplitude along it.
    """

    depth: Surface
    amplitude: float = 1.0
    under: int = 0
    strength: Surface = np.ones_like


@dataclass(frozen=True)
class Diffractor:
    """A point under the first `under` interfaces."""

    x: float
    z: float
    amplitude: float = 1.0
    under: int = 0


@dataclass(frozen=True)
class Earth:
    """Layers between `interfaces`, each with the velocity `velocities[k] + gradient * z`.

    Interfaces only refract, and `events` only reflect. `ground` is the elevation of the surface.
    With `spreading`, amplitudes fall as their zero-offset geometrical spreading grows.
    """

    velocities: tuple[float, ...]
    events: tuple[Reflector | Diffractor, ...]
    interfaces: tuple[Surface, ...] = ()
    gradient: float = 0.0
    ground: Surface | None = None
    spreading: bool = False

    def elevation(self, x: Array) -> Array:
        """The elevation of the ground."""
        return np.zeros_like(x) if self.ground is None else self.ground(x)

    def velocity(self, x: Array, z: Array) -> Array:
        """The velocity at any points."""
        layer = sum((z > depth(x) for depth in self.interfaces), np.zeros((), int))
        return np.asarray(np.take(self.velocities, layer) + self.gradient * z + 0 * x)


def plane(z: float, dip: float = 0.0, at: float = 0.0) -> Surface:
    """The depth `z` under x = `at`, which grows with x at `dip` degrees."""
    return lambda x: z + (x - at) * np.tan(np.radians(dip))


def bump(z: float, height: float, at: float, width: float) -> Surface:
    """A bell on the depth `z`: a dome if `height` is positive, else a syncline."""
    return lambda x: z - height * np.exp(-(((x - at) / width) ** 2))


def wave(z: float, height: float, length: float, phase: float = 0.0) -> Surface:
    """A sine about the depth `z`."""
    return lambda x: z + height * np.sin(2 * np.pi * x / length + phase)


def layered(
    interfaces: tuple[Surface, ...], amplitudes: tuple[float, ...]
) -> tuple[Reflector, ...]:
    """The reflections from interfaces."""
    pairs = zip(interfaces, amplitudes, strict=True)
    return tuple(Reflector(depth, size, under) for under, (depth, size) in enumerate(pairs))
