"""Surveys over planes in a constant velocity, whose traveltimes and attributes have closed forms."""

from dataclasses import dataclass

import numpy as np

import exact
from exact import V
from sfcrs import Axis, Bins, Survey

TIME = Axis(201, 0.004)
ORIGIN = (450_000.0, 6_500_000.0)


@dataclass(frozen=True)
class Plane:
    """At the depth `z` under (300, 300), and deeper by `dip` degrees `towards` an angle from x."""

    z: float
    dip: float = 0.0
    towards: float = 0.0
    amplitude: float = 1.0

    @property
    def slope(self):
        turn = np.radians(self.towards)
        return np.sin(np.radians(self.dip)) * np.array([np.cos(turn), np.sin(turn)])

    def distance(self, places, e=0.0):
        return (self.z + e) * np.cos(np.radians(self.dip)) + (places - 300) @ self.slope

    def time(self, sources, receivers, se=0.0, ge=0.0):
        direct = ((sources - receivers) ** 2).sum(axis=-1) + (se - ge) ** 2
        return np.sqrt(direct + 4 * self.distance(sources, se) * self.distance(receivers, ge)) / V

    @property
    def attributes(self):
        px, py = 2 * self.slope / V
        return {"px": px, "py": py, "vslow": V, "vfast": V / np.cos(np.radians(self.dip))}


def bins_of(azimuth=90.0, nx=25, ny=25, dx=25.0, dy=25.0):
    return Bins(Axis(nx, dx), Axis(ny, dy), ORIGIN, azimuth)


def centres(bins):
    return np.stack(np.meshgrid(bins.x.values, bins.y.values), axis=-1)


def survey_of(planes, layout, bins, rms=0.5, ground=None):
    """`layout` gives the places of the sources and the receivers on the axes of the bins."""
    ends = [one.reshape(-1, 2) for one in layout(bins)]
    heights = (0.0, 0.0) if ground is None else tuple(map(ground, ends))
    traces = exact.traces(planes, *ends, *heights, time=TIME)
    traces = traces + exact.noise(traces.shape, rms)
    elevations = None if ground is None else np.transpose(heights)
    return Survey(traces, TIME, *map(bins.on_map, ends), bins, elevations=elevations)


def volume_of(planes, bins, e=0.0):
    return exact.traces(planes, centres(bins), centres(bins), e, e, time=TIME)


def along(volume, plane, e=0.0, margin=4):
    """The samples of a volume that lie on a plane, clear of its sides."""
    places = centres(volume.bins)
    at = np.rint(plane.time(places, places, e, e) / TIME.d).astype(int)
    return np.take_along_axis(volume.data, at[..., None], -1)[margin:-margin, margin:-margin, 0]
