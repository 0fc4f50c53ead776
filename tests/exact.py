"""Lines in a constant velocity, whose traveltimes have closed forms, and measures of error."""

from dataclasses import dataclass

import numpy as np

from sfcrs import Axis, Cube, Line, Settings

V, FREQUENCY = 2000.0, 25.0
TIME = Axis(351, 0.004)
MIDPOINTS = Axis(101, 12.5)
OFFSETS = Axis(20, 25.0, 25.0)


@dataclass(frozen=True)
class Plane:
    """A reflector at the depth `z` under x = `at`, which deepens with x by `dip` degrees."""

    z: float
    dip: float = 0.0
    at: float = 625.0
    amplitude: float = 1.0
    v: float = V

    def distance(self, x, e=0.0):
        dip = np.radians(self.dip)
        return (self.z + e) * np.cos(dip) + (x - self.at) * np.sin(dip)

    def time(self, sx, gx, se=0.0, ge=0.0):
        direct = (sx - gx) ** 2 + (se - ge) ** 2
        return np.sqrt(direct + 4 * self.distance(sx, se) * self.distance(gx, ge)) / self.v

    def attributes(self, x, e=0.0):
        return {"angle": self.dip + 0 * x, "knip": 1 / self.distance(x, e), "kn": 0 * x}


@dataclass(frozen=True)
class Point:
    """A diffractor."""

    x: float
    z: float
    amplitude: float = 1.0

    def distance(self, x, e=0.0):
        return np.hypot(x - self.x, self.z + e)

    def time(self, sx, gx, se=0.0, ge=0.0):
        return (self.distance(sx, se) + self.distance(gx, ge)) / V

    def attributes(self, x, e=0.0):
        k = 1 / self.distance(x, e)
        return {"angle": np.degrees(np.arctan2(x - self.x, self.z + e)), "knip": k, "kn": k}


def ricker(lag):
    u = (np.pi * FREQUENCY * lag) ** 2
    return (1 - 2 * u) * np.exp(-u)


def traces(events, sx, gx, se=0.0, ge=0.0, time=TIME):
    waves = (e.amplitude * ricker(time.values - e.time(sx, gx, se, ge)[..., None]) for e in events)
    return sum(waves)


def noise(shape, rms, seed=0):
    """Noise in the wavelet's band."""
    f = np.fft.rfftfreq(shape[-1], TIME.d) / FREQUENCY
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal(shape))
    shaped = np.fft.irfft(white * f**2 * np.exp(-(f**2)), shape[-1])
    return shaped * rms / shaped.std()


def gathers(events, rms=0.1, offsets=OFFSETS, midpoints=MIDPOINTS):
    x, h = midpoints.values[:, None], offsets.values
    clean = traces(events, x - h, x + h)
    return clean + noise(clean.shape, rms)


def line_of(events, rms=0.1, offsets=OFFSETS, midpoints=MIDPOINTS):
    return Line.regular(gathers(events, rms, offsets, midpoints), TIME, offsets, midpoints)


def section_of(events, e=0.0, midpoints=MIDPOINTS):
    return traces(events, midpoints.values, midpoints.values, e, e)


def cube_of(events, e=0.0, midpoints=MIDPOINTS):
    """The true cube, with each event held for a period on each side of its time."""
    x, names = midpoints.values, ("stack", "coh", "angle", "knip", "kn")
    panels = {name: np.zeros((len(events), len(x), TIME.n)) for name in names}
    for k, event in enumerate(events):
        near = np.abs(TIME.values - event.time(x, x, e, e)[:, None]) <= 1 / FREQUENCY
        panels["stack"][k] = section_of([event], e, midpoints) * near
        panels["coh"][k] = (0.9 - 0.1 * k) * near
        for name, values in event.attributes(x, e).items():
            panels[name][k] = values[:, None]
    order = np.argsort(-panels["coh"], axis=0, kind="stable")
    panels = {name: np.take_along_axis(panel, order, 0) for name, panel in panels.items()}
    return Cube(panels, TIME, midpoints, Settings(v0=V, period=1 / FREQUENCY))


def along(panel, event, e=0.0, midpoints=MIDPOINTS):
    """The samples of (..., midpoint, time) that lie on an event."""
    x = midpoints.values
    return panel[..., np.arange(len(x)), np.rint(event.time(x, x, e, e) / TIME.d).astype(int)]


def share(section, truth):
    """The multiple of `truth` that `section` holds."""
    return np.sum(section * truth) / np.sum(truth**2)


def decibels(section, truth):
    return 10 * np.log10(np.sum(truth**2) / (np.sum((section - truth) ** 2) + 1e-20))


def errors(cube, truth):
    """Errors at the peaks of a synthetic's true cube: degrees, and curvatures in parts of K_NIP."""
    size = np.abs(truth["stack"][0])
    peaks = (size > 0.5) & (size >= np.roll(size, 1, 1)) & (size > np.roll(size, -1, 1))
    peaks[:15] = peaks[-15:] = False
    off = {n: np.abs(cube[n][0] - truth[n][0])[peaks] for n in ("angle", "knip", "kn")}
    return off["angle"], off["knip"] / truth["knip"][0][peaks], off["kn"] / truth["knip"][0][peaks]
