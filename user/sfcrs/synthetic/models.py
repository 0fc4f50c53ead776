"""The earths that `sfcrsmodel` knows, each with the survey that suits it."""

from dataclasses import dataclass, replace

import numpy as np

from sfcrs.common import Array
from sfcrs.model import Axis, Section
from sfcrs.synthetic.earth import Diffractor, Earth, Reflector, bump, layered, plane, wave


@dataclass(frozen=True)
class Shooting:
    """The parameters of `crsmodel`. With `shots`, a shot is fired every so many stations."""

    nt: int = 501
    dt: float = 0.004
    frequency: float = 25.0
    x0: float = 0.0
    nx: int = 201
    dx: float = 12.5
    h0: float = 25.0
    nh: int = 24
    dh: float = 25.0
    noise: float = 0.0
    first: float = 0.0
    roll: float = 0.0
    shots: int = 0
    ny: int = 1
    azimuth: float = 90.0
    layout: str = "land"
    white: bool = False

    @property
    def noise_peak(self) -> float | None:
        """The frequency at which the noise is strongest, unless it is white."""
        return None if self.white else self.frequency


def _demo() -> tuple[Earth, Shooting]:
    events = (
        Reflector(plane(380, 2, 1250)),
        Reflector(bump(850, 170, 1100, 750), -0.9),
        Reflector(plane(1250, -11, 1250)),
        Reflector(bump(1700, -110, 1400, 1100), 0.9),
    )
    return Earth((1800,), events, gradient=0.5), Shooting(noise=1.0)


def _marine() -> tuple[Earth, Shooting]:
    """Sediments over a fast evaporite, whose rough top scatters. The sea floor is flat."""
    water = 450.0
    interfaces = (
        plane(water),
        wave(760, 12, 2600),
        plane(1120, 1.2, 1875),
        wave(1900, 25, 4200, 1.0),
        plane(2450, -2.5, 1875),
        wave(3000, 30, 5000, 2.0),
    )
    multiples = [Reflector(plane(k * water), 1.8 * (-0.85) ** (k - 1)) for k in (2, 3, 4)]
    places = (450, 950, 1300, 1850, 2250, 2700, 3250)
    points = [Diffractor(x, 880 + 0.02 * x + 55 * (k % 3), 0.8, 2) for k, x in enumerate(places)]
    primaries = layered(interfaces, (1.5, 0.8, 1.2, -0.7, 0.6, 0.6))
    earth = Earth(
        (1500, 2100, 2300, 4200, 3300, 3700, 4000), (*primaries, *multiples, *points), interfaces
    )
    return earth, Shooting(nt=676, nx=301, nh=40, noise=0.4)


def _rugged() -> tuple[Earth, Shooting]:
    """The same earth, with diffractions whose flanks outweigh the reflections that they cross."""
    earth, survey = _marine()
    events = (
        replace(one, amplitude=6 * one.amplitude) if isinstance(one, Diffractor) else one
        for one in earth.events
    )
    return replace(earth, events=tuple(events)), survey


def _syncline() -> tuple[Earth, Shooting]:
    """A syncline whose focus lies below the surface, so that its reflection is a bow tie.

    Its right flank reflects less, so that one branch hides the other where they cross.
    """
    floor = Reflector(
        bump(900, -330, 1500, 480), strength=lambda x: 0.75 - 0.3 * np.tanh(x / 300 - 5)
    )
    events = (Reflector(plane(450)), floor)
    return Earth((2000,), events), Shooting(nt=451, nx=241, noise=0.3)


def _layers() -> tuple[Earth, Shooting]:
    """The five curved layers of Santos and others, from 4.0 to 5.0 km/s."""
    interfaces = (
        wave(1000, 70, 7000, 0.5),
        wave(1800, 130, 8000, 2.0),
        wave(2700, 170, 7500, 3.6),
        wave(3600, 150, 9000, 5.0),
        wave(4500, 120, 10000, 0.2),
    )
    earth = Earth((4000, 4200, 4400, 4600, 4800, 5000), layered(interfaces, (1,) * 5), interfaces)
    return earth, Shooting(nt=601, x0=500, nx=361, dx=25, h0=-990, nh=100, dh=20)


def _valley_ground(x: Array) -> Array:
    rough = 9 * np.sin(x / 67 + 1) + 4 * np.sin(x / 23 + 2) + 16 * np.sin(x / 260)
    return 150 - 130 * np.exp(-(((x - 5000) / 620) ** 2)) + 25 * np.sin(x / 900) + rough


def _valley() -> tuple[Earth, Shooting]:
    """A valley with rapid changes in elevation, over layers. Amplitudes fall with spreading."""
    interfaces = (
        plane(330, 0.5, 5000),
        wave(680, 60, 2600, 1.0),
        bump(1150, 190, 4700, 900),
        wave(1650, 170, 4800, 2.6),
        wave(2150, 60, 7000),
    )
    velocities, events = (2000, 2200, 2500, 2350, 2900, 3200), layered(interfaces, (1, 1, -1, 1, 1))
    earth = Earth(velocities, events, interfaces, ground=_valley_ground, spreading=True)
    survey = Shooting(nt=551, frequency=30, x0=3400, nx=401, dx=8, nh=101, dh=8, noise=0.3, shots=3)
    return earth, survey


def _granite() -> tuple[Earth, Shooting]:
    """Hills of sediment on a very fast basement, whose head wave outweighs every reflection."""
    top = wave(330, 70, 2300, 0.6)
    events = (
        Reflector(plane(150, 0.5, 1500), 0.8),
        Reflector(top),
        Reflector(plane(1500, 12, 1500), -0.7, under=1),
        Reflector(bump(2600, 200, 1300, 900), 0.7, under=1),
    )
    earth = Earth(
        (1900, 5400), events, (top,), ground=lambda x: 30 * np.sin(x / 270) + 8 * np.sin(x / 61)
    )
    survey = Shooting(nt=376, frequency=30, nx=241, nh=161, dh=12.5, noise=0.4, shots=2)
    return earth, replace(survey, first=8.0, roll=6.0)


def _weathered() -> tuple[Earth, Shooting]:
    """Hills with a slow soil of uneven thickness, over a flat bed, a dome and a dipping bed."""

    def ground(x: Array) -> Array:
        return 9 * np.sin(x / 310) + 3 * np.sin(x / 73)

    def base(x: Array) -> Array:
        return 26 + 9 * np.sin(x / 190 + 2) + 3 * np.sin(x / 83)

    beds = (plane(450), 1.0), (bump(800, 90, 1000, 450), -1.0), (plane(1050, 4, 1000), 1.0)
    events = tuple(Reflector(depth, size, under=1) for depth, size in beds)
    survey = Shooting(nt=326, frequency=30, nx=401, dx=5, nh=161, dh=5, noise=0.3, shots=4)
    return Earth((800, 2000), events, (base,), ground=ground), replace(survey, first=8.0, roll=20.0)


def faulted() -> Section:
    """Thin folded beds, tilted and cut by three normal faults, under an even cover."""
    across, down = Axis(481, 10.0, 0.0, "Midpoint", "m"), Axis(201, 10.0, 0.0, "Depth", "m")
    x, z = np.meshgrid(across.values, down.values, indexing="ij")
    folded = z + np.minimum(z / 900, 1) * (130 * np.sin(x / 800 - 1.3) - 0.05 * (x - 2400))
    for top, throw in (1300, 70), (2200, 110), (3000, 60):
        folded -= throw * (x > top + 0.7 * z) * np.clip(z / 300 - 0.8, 0, 1)
    random = np.random.default_rng(7)
    tops = np.cumsum(random.uniform(60, 170, 30))
    beds = 1700 + 0.85 * tops + random.normal(0, 130, 30) * np.minimum(tops / 600, 1)
    sharp = np.ravel([tops - 8, tops + 8], "F")[1:-1]
    return Section(np.interp(folded, sharp, beds[:-1].repeat(2)), down, across, "velocity")


def canyon(water: float = 240.0) -> Section:
    """Folded beds under a rough sea floor with a canyon. The `water` is so deep on average."""
    across, down = Axis(801, 5.0, -1200.0, "Midpoint", "m"), Axis(281, 5.0, 0.0, "Depth", "m")
    x, z = np.meshgrid(across.values, down.values, indexing="ij")
    rough = 0.07 * np.sin(x / 330) + 0.02 * np.sin(x / 71 + 1)
    floor = water * (1 + rough + 0.2 * np.exp(-(((x - 900) / 150) ** 2)))
    folded, random = z + z / 900 * (50 * np.sin(x / 450) - 0.04 * x), np.random.default_rng(3)
    tops = np.cumsum(random.uniform(50, 150, 20))
    beds = 1700 + 0.9 * (tops - water).clip(0) + random.normal(0, 170, 20) * (tops > water + 100)
    rock = np.interp(folded, np.ravel([tops - 6, tops + 6], "F")[1:-1], beds[:-1].repeat(2))
    return Section(
        1500 + (rock.clip(1650) - 1500) * ((z - floor) / 20).clip(0, 1), down, across, "velocity"
    )


STREAMER = Shooting(nt=401, frequency=20, nx=201, dx=10, h0=50, nh=48, dh=10, noise=0.002)

# Table 1 of Heilmann and von Steht: 625 shots into up to 375 receivers, all 16 m apart.
TABLE_1 = Shooting(frequency=30, x0=0, nx=1250, dx=8, nh=375, dh=8, noise=0.3, shots=1)

MODELS = {
    "valley": _valley,
    "demo": _demo,
    "granite": _granite,
    "layers": _layers,
    "marine": _marine,
    "rugged": _rugged,
    "syncline": _syncline,
    "weathered": _weathered,
}
