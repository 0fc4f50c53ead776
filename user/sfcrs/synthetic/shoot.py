"""Shoots a synthetic line, and works out what a perfect CRS stack would find."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from sfcrs.common import Array, CrsError, parameters as p, storage
from sfcrs.common.declare import BOOL, FLOAT, INT, Par, checked, choice, stored
from sfcrs.model import Axis, Cube, Line, Section, Settings
from sfcrs.model.attributes import Coefficients, attributes
from sfcrs.synthetic.areal import SHOOTING, Areal
from sfcrs.synthetic.born import Scattered, survey_of
from sfcrs.synthetic.earth import Earth
from sfcrs.synthetic.layouts import LAYOUTS
from sfcrs.synthetic.models import MODELS, STREAMER, TABLE_1, Shooting, canyon, faulted
from sfcrs.synthetic.rays import Rays, normal_rays
from sfcrs.synthetic.recording import FLOOR, add_noise, add_wavelets, wavelets
from sfcrs.synthetic.surface_waves import add_surface_waves
from sfcrs.synthetic.waves import Streamer

HELD = 0.75  # periods on each side of an arrival, within which the true cube holds it
MOST_SAMPLES = 2**34
GRIDS = {
    "faulted": lambda: (grid := faulted(), survey_of(grid)),
    "canyon": lambda: (canyon(), STREAMER),
}
_OWN = "the model's"
_PLACE: dict[str, Any] = {"above": -1e8, "below": 1e8}
_STEP: dict[str, Any] = {"at_least": 1e-4, "below": 1e6}

Model = Annotated[
    str,
    Par(choice(*MODELS, *GRIDS, "survey"), "the earth, and how it is shot; survey is 3-D"),
]
Grid = Annotated[
    Section | None,
    Par(
        stored("section"),
        "velocities in m/s, with depth on axis 1, in place of model=",
        auto="none",
    ),
]
Noise = Annotated[
    float | None, Par(FLOAT, "rms of the noise, where a wavelet's peak is 1", auto=_OWN, at_least=0)
]
White = Annotated[bool, Par(BOOL, "the noise is white, where otherwise it has the wavelet's band")]
Level = Annotated[float | None, replace(p.LEVEL_PAR, auto="the truth is that on the ground")]
First = Annotated[
    float | None,
    Par(
        FLOAT, "amplitude of the direct and the refracted waves at the shot", auto=_OWN, at_least=0
    ),
]
Roll = Annotated[float | None, Par(FLOAT, "that of the ground roll", auto=_OWN, at_least=0)]
Waves = Annotated[
    bool | None,
    Par(BOOL, "shoot a streamer line over a grid, by finite differences", auto="for model=canyon"),
]
FreeSurface = Annotated[
    bool | None, Par(BOOL, "with waves=y, the sea's surface makes multiples", auto="y")
]
Table1 = Annotated[bool, Par(BOOL, "shoot the valley as in table 1 of the topography paper")]
Nt = Annotated[int | None, Par(INT, "samples in a trace", auto=_OWN, at_least=8)]
Dt = Annotated[float | None, Par(FLOAT, "sample interval", "s", _OWN, above=0, below=1)]
Frequency = Annotated[
    float | None, Par(FLOAT, "peak frequency of the Ricker wavelet", "Hz", _OWN, at_least=1)
]
X0 = Annotated[float | None, Par(FLOAT, "first midpoint", "m", _OWN, **_PLACE)]
Nx = Annotated[int | None, Par(INT, "number of midpoints", auto=_OWN, at_least=1)]
Dx = Annotated[float | None, Par(FLOAT, "step between midpoints", "m", _OWN, **_STEP)]
H0 = Annotated[float | None, Par(FLOAT, "first half-offset", "m", _OWN, **_PLACE)]
Nh = Annotated[int | None, Par(INT, "number of offsets", auto=_OWN, at_least=1)]
Dh = Annotated[float | None, Par(FLOAT, "step between half-offsets", "m", _OWN, **_STEP)]
Ny = Annotated[int | None, Par(INT, "number of bins along y, in 3-D", auto=_OWN, at_least=1)]
Azimuth = Annotated[
    float | None,
    Par(
        FLOAT,
        "direction of the x axis in 3-D, clockwise from north",
        "degrees",
        "90",
        at_least=-360,
        at_most=360,
    ),
]
Layout = Annotated[
    str | None,
    Par(choice(*LAYOUTS), "crossed lines of stations, or streamers, in 3-D", auto="land"),
]


@dataclass(frozen=True, eq=False)
class Synthetic:
    """`line`, its true zero-offset section `zo`, and the cube `truth`, each made at first use."""

    _earth: Earth
    _survey: Shooting
    _seed: int
    _level: float | None

    @cached_property
    def _time(self) -> Axis:
        return Axis(self._survey.nt, self._survey.dt, 0.0, "Time", "s")

    @cached_property
    def _midpoints(self) -> Axis:
        return Axis(self._survey.nx, self._survey.dx, self._survey.x0, "Midpoint", "m")

    def _empty(self) -> Line:
        """Regular gathers, or a split spread of stations two midpoints apart."""
        s, grid = self._survey, self._midpoints
        if not s.shots:
            offsets = Axis(s.nh, s.dh, s.h0, "Half-offset", "m")
            return Line.regular(storage.zeros((s.nx, s.nh, s.nt)), self._time, offsets, grid)
        sources = grid.values[:: 2 * s.shots, None]
        receivers = sources + 2 * s.dh * (np.arange(s.nh) - s.nh // 2)
        kept = (receivers >= grid.o - 2 * s.dx) & (receivers <= grid.last + s.dx)
        ends = np.c_[np.broadcast_to(sources, kept.shape)[kept], receivers[kept]]
        x, h, ground = ends.mean(axis=1), np.diff(ends)[:, 0] / 2, self._earth.elevation(ends)
        return Line(storage.zeros((len(x), s.nt)), self._time, x, h, grid, elevations=ground)

    @cached_property
    def line(self) -> Line:
        """The prestack traces, with noise."""
        s, time, earth, line = self._survey, self._time, self._earth, self._empty()
        ends = np.round(line.ends, 6)
        stations, pairs = np.unique(ends, return_inverse=True)
        rays, x = Rays(earth, stations, earth.elevation(stations)), self._midpoints.values
        normal = normal_rays(earth, x, earth.elevation(x)) if earth.spreading else None
        for event in earth.events:
            trace, times, _, sizes = rays.arrivals(event, pairs.reshape(-1, 2))
            if normal is not None:
                zero = next(normal)
                sizes = np.interp(line.x[trace], x[zero["trace"]], zero["amplitude"])
            add_wavelets(line.traces, time, s.frequency, trace, times, sizes)
        stood = 2 * np.abs(line.h), ends, earth.elevation(ends)
        add_surface_waves(line.traces, time, earth, (s.frequency, s.first, s.roll), stood)
        add_noise(line.traces, time, s.noise_peak, max(s.noise, FLOOR), self._seed)
        return line

    @cached_property
    def velocity(self) -> Section:
        """The velocity below the midpoints, with depth on its first axis. It is 0 in the air."""
        x, earth = self._midpoints.values[:, None], self._earth
        top = -np.ceil(earth.elevation(x).max() / 50) * 50
        step = np.ceil(0.5 * self._time.last * np.mean(earth.velocities) / 500)
        depth = Axis(500, step, top, "Depth", "m")
        values = earth.velocity(x, depth.values) * (depth.values >= -earth.elevation(x))
        return Section(values, depth, self._midpoints, "velocity", 0.0)

    @cached_property
    def _normal(self) -> dict[str, Array]:
        """All zero-offset arrivals, the strongest events first."""
        x = self._midpoints.values
        top = self._earth.elevation(x) if self._level is None else 0 * x + self._level
        events = list(normal_rays(self._earth, x, top))
        events.sort(key=lambda event: -np.abs(event["amplitude"]).max(initial=0))
        return {name: np.concatenate([event[name] for event in events]) for name in events[0]}

    @cached_property
    def zo(self) -> Section:
        """The true zero-offset section, without noise."""
        data, rays = np.zeros((self._midpoints.n, self._time.n), np.float32), self._normal
        frequency = self._survey.frequency
        add_wavelets(data, self._time, frequency, rays["trace"], rays["t0"], rays["amplitude"])
        return Section(data, self._time, self._midpoints)

    @cached_property
    def truth(self) -> Cube:
        """The true attributes, held along each wavelet. `coh` is 1 there, and 0 elsewhere."""
        rays, time, frequency = self._normal, self._time, self._survey.frequency
        rays = {name: v[np.isfinite(rays["b"] + rays["c"])] for name, v in rays.items()}
        v0 = self._earth.velocities[0]
        values = attributes(Coefficients(rays["a"], rays["b"], rays["c"]), rays["t0"], v0)
        ray, it = np.nonzero(np.abs(time.values - rays["t0"][:, None]) <= HELD / frequency)
        ix = rays["trace"][ray]
        order = np.argsort(ix * time.n + it, kind="stable")
        ray, ix, it = ray[order], ix[order], it[order]
        event = np.arange(len(ray)) - np.searchsorted(ix * time.n + it, ix * time.n + it)
        lags = frequency * (time.values[it] - rays["t0"][ray])
        held = {name: value[ray] for name, value in values.items()}
        held |= {"stack": wavelets(lags, rays["amplitude"][ray]), "coh": 1 + 0 * lags}
        shape = event.max(initial=0) + 1, self._midpoints.n, time.n
        panels = {name: np.zeros(shape, np.float32) for name in held}
        for name, panel in panels.items():
            panel[event, ix, it] = held[name]
        return Cube(panels, time, self._midpoints, Settings(v0=v0))


@checked
def crsmodel(
    *,
    model: Model = "demo",
    grid: Grid = None,
    noise: Noise = None,
    white: White = False,
    first: First = None,
    roll: Roll = None,
    seed: p.Seed = 0,
    level: Level = None,
    table1: Table1 = False,
    nt: Nt = None,
    dt: Dt = None,
    frequency: Frequency = None,
    x0: X0 = None,
    nx: Nx = None,
    dx: Dx = None,
    h0: H0 = None,
    nh: Nh = None,
    dh: Dh = None,
    ny: Ny = None,
    azimuth: Azimuth = None,
    layout: Layout = None,
    waves: Waves = None,
    surface: FreeSurface = None,
) -> Synthetic | Scattered | Streamer | Areal:
    """A synthetic `.line`, its true section `.zo`, and its true attributes `.truth`.

    `model="survey"` gives a 3-D `.survey` and its true volume `.zo`.
    """
    given = {"noise": noise, "nt": nt, "dt": dt, "frequency": frequency, "nx": nx, "dx": dx}
    given |= {"first": first, "roll": roll, "white": white}
    of_line = {"x0": x0, "h0": h0, "nh": nh, "dh": dh}
    of_area = {"ny": ny, "azimuth": azimuth, "layout": layout}
    if table1 and model != "valley":
        raise CrsError("table1=y is a survey of the valley; give model=valley")
    if not (waves := model == "canyon" if waves is None else waves):
        _refuse({"surface": surface}, "is for finite differences; give waves=y, or model=canyon")
    elif grid is None and model not in GRIDS:
        raise CrsError(f"waves=y needs a grid; give grid=, or model={' or '.join(GRIDS)}")
    else:
        _refuse({"first": first, "roll": roll}, "is not for finite differences; give waves=n")
    if model == "survey":
        _refuse(of_line | {"grid": grid, "level": level}, "is for a 2-D line, not for model=survey")
        return Areal(_with(SHOOTING, given | of_area, "nt, nx and ny"), seed)
    _refuse(of_area, "is for a 3-D survey; give model=survey")
    if grid is None:
        earth, survey = (GRIDS | MODELS)[model]()
    else:
        earth, survey = grid, survey_of(grid)
    if survey.shots:
        _refuse({"h0": h0}, f"is not for model={model}, which has a split spread")
    survey = _with(TABLE_1 if table1 else survey, given | of_line, "nt, nh and nx")
    if isinstance(earth, Section):
        scattered = Scattered(replace(earth, name="velocity"), survey, seed)  # it checks the grid
        return (
            Streamer(scattered.velocity, survey, seed, surface is not False) if waves else scattered
        )
    return Synthetic(earth, survey, seed, level)


def _refuse(given: Mapping[str, object], reason: str) -> None:
    for name, value in given.items():
        if value is not None:
            raise CrsError(f"{name}= {reason}")


def _with(own: Shooting, given: Mapping[str, Any], sizes: str) -> Shooting:
    """A model's own shooting with the values that are given. `sizes` names those that count."""
    survey = replace(own, **{name: v for name, v in given.items() if v is not None})
    if survey.frequency * survey.dt > 0.25:
        raise CrsError(f"frequency={survey.frequency:g} is aliased at dt={survey.dt:g}; lower one")
    if survey.frequency * survey.dt * survey.nt < 0.1:
        raise CrsError(
            f"nt={survey.nt} samples at dt={survey.dt:g} are shorter than the wavelet; "
            "raise one of them, or frequency="
        )
    if survey.nt * survey.nx * survey.ny * survey.nh > MOST_SAMPLES:
        raise CrsError(f"{sizes} make more than {MOST_SAMPLES >> 28} GB; lower one")
    return survey
