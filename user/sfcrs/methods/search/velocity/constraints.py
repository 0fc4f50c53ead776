"""What geology says about the stacking velocity: a range for every sample."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import CrsError, Curve, parameters as p
from sfcrs.common.arrays import Array, rounded, spread
from sfcrs.common.declare import CURVE, FLOAT, Kind, Par, group, stored
from sfcrs.core.setup import Setup
from sfcrs.methods.options import VelocityRange
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.defaults.picks import knots_of
from sfcrs.methods.search.defaults.pilot_scan import pilot_picks
from sfcrs.methods.search.defaults.surface import Pilot
from sfcrs.model import Frame, Line, Section, Settings, Surface
from sfcrs.model.guide import Corridor, Guide, distinct_rows, require_cover, require_seconds
from sfcrs.model.matching import match, match_table
from sfcrs.model.stacked import stacked_frame
from sfcrs.model.units import table_in

VminEnd = Annotated[
    float | None,
    Par(
        FLOAT, "vmin at the last sample; vmin= then holds at the first", "length/s", "vmin", above=0
    ),
]
VmaxEnd = Annotated[
    float | None,
    Par(
        FLOAT, "vmax at the last sample; vmax= then holds at the first", "length/s", "vmax", above=0
    ),
]
Vrange = Annotated[
    ArrayLike | None,
    Par(
        stored("table", columns=("time", "vmin", "vmax")), "table of time, vmin, vmax", auto="none"
    ),
]
Vguide = Annotated[
    Section | p.CurveLike | ArrayLike | None,
    Par(
        stored("section", "table", "curve", columns=("midpoint", "time", "velocity")),
        "velocities to stay near: time:value pairs, a section, "
        "or a table of midpoint or CDP, time, velocity",
        auto="none",
    ),
]
Vcorridor = Annotated[
    float | str,
    Par(
        Kind("float or %", lambda given: str(Corridor.of(given))),
        "how far from vguide= a pick may lie; 0 stacks along vguide= itself",
        "length/s",
    ),
]
Horizon = Annotated[
    ArrayLike | None,
    Par(
        stored("table", columns=("midpoint", "time")),
        "table of midpoint, time: from this horizon down, vbelow= is the lowest velocity",
        auto="none",
    ),
]
Hlevel = Annotated[
    float | str | None,
    Par(
        Kind("float or floating", lambda one: one if one == "floating" else FLOAT.convert(one)),
        "elevation from which the times of horizon= count, or floating for the search's own datum",
        "length",
        "the table's, or floating; sfcrs asks if it redatums",
    ),
]
Vbelow = Annotated[
    p.CurveLike | None,
    Par(CURVE, "lowest stacking velocity below horizon=", "length/s", "none", above=0),
]


@group
class Geology(VelocityRange):
    """What the user knows about the velocities beforehand."""

    vminend: VminEnd = None
    vmaxend: VmaxEnd = None
    vrange: Vrange = None
    vguide: Vguide = None
    vcorridor: Vcorridor = "10%"
    horizon: Horizon = None
    hlevel: Hlevel = None
    vbelow: Vbelow = None


@dataclass(frozen=True, eq=False)
class Constraints:
    """What narrows the velocity range along the line: a guide's corridor, and a horizon.

    The horizon's times count from the level of its frame `picked_on`, or from the search's datum.
    """

    guide: Guide | None
    corridor: Corridor
    horizon: Array | None
    below: Curve | None
    picked_on: Frame

    @classmethod
    def of(cls, line: Line, options: Geology) -> "Constraints":
        """Checks the guide and the horizon against the line."""
        if (options.horizon is None) != (options.vbelow is None):
            raise CrsError("horizon= and vbelow= go together; give both")
        if options.horizon is None and options.hlevel is not None:
            raise CrsError("hlevel= belongs to horizon=; give that, or leave it out")
        guide, picks, below, frame = None, None, None, Frame()
        if options.horizon is not None:
            rows, frame, conversion = match_table(
                "horizon", options.horizon, 2, line.frame, line.midpoints
            )
            picks = distinct_rows(np.c_[conversion.positions(rows[:, 0]), rows[:, 1]], "horizon")
            frame = frame.scaled(conversion.scale)
            frame.require_unmigrated("horizon=")
            if options.hlevel is not None:
                level = None if isinstance(options.hlevel, str) else options.hlevel
                frame = Frame().counting_from(level, on_datum=True)
            require_cover(picks[:, 0], "horizon", line.midpoints)
            require_seconds(picks[:, 1], "horizon", line.time)
            below = Curve.of(options.vbelow)
        corridor, given = Corridor.of(options.vcorridor), options.vguide
        if given is not None:
            given = Curve.of(given) if isinstance(given, dict) else given
            guide = Guide.of(given, "vguide", line.time, line.midpoints, line.frame)
            guide = replace(guide, values=guide.values * np.float32(guide.conversion.scale))
        elif not corridor.size:
            raise CrsError("vcorridor=0 stacks along given velocities; give them in vguide=")
        return cls(guide, corridor, picks, below, frame)

    def pilot(self, line: Line, mix: int) -> Pilot:
        """As `defaults.with_velocities`. A guide takes the place of the pilot scan."""

        def scan(settings: Settings, surface: Surface, warn: bool) -> Settings:
            if self.guide is not None:
                settings = _guided(line, settings, mix, surface, self.guide, self.corridor)
            return defaults.with_velocities(settings, line, surface, mix, warn=warn)

        return scan

    def on(self, line: Line, setup: Setup) -> "Constraints":
        """These constraints on the search's datum. A guide from another one is refused."""
        surface, level = setup.surface, self.picked_on.level
        ours = surface.framed(stacked_frame(line), setup.settings)
        if self.guide is not None:
            match("vguide", self.guide.frame, ours, line.midpoints, slack=setup.half_wavelength)
        if self.horizon is None or level is None:
            return self
        x, t = self.horizon.T
        heights = ours.heights(x)
        if not (thickness := level - (0 * x if heights is None else heights)).any():
            return self
        if (speed := self.picked_on.vabove or ours.vabove or ours.v0) is None:
            raise CrsError(f"horizon= counts from level={level:g}, so it needs v0=; give that")
        v, dips = speed.at(x), np.gradient(t, x) if len(x) > 1 else 0 * x
        angle = np.arcsin(np.clip(dips * v / 2, -0.9, 0.9))  # down along its normal rays
        x, t = x - thickness * np.tan(angle), t - 2 * thickness / (v * np.cos(angle))
        return replace(self, horizon=np.c_[x, t][np.argsort(x)], picked_on=Frame(on_datum=True))

    @property
    def lateral(self) -> bool:
        """Whether the range changes along the line."""
        return self.guide is not None or self.horizon is not None

    @property
    def fixed(self) -> bool:
        """Whether the guide leaves nothing to search."""
        return not self.corridor.size

    def at(self, x: Array, setup: Setup) -> tuple[Array, Array, Array]:
        """The lowest, the typical and the highest velocity, each (midpoint, time)."""
        t, settings = setup.time.values, setup.settings
        curves = settings.vmin, settings.vtrend, settings.vmax
        low, typical, high = (np.tile(Curve.of(curve)(t), (len(x), 1)) for curve in curves)
        causes = ["vmin=", "vmax="]
        if self.guide is not None:
            typical = self.guide.at(x)
            under, over = self.corridor.around(typical)
            low, high = np.maximum(low, under), np.minimum(high, over)
            causes.append("vguide=")
        if self.horizon is not None and self.below is not None:
            deep = t >= np.interp(x, *self.horizon.T)[:, None]
            low = np.where(deep, np.maximum(low, self.below(t)), low)
            causes.append("vbelow=")
        if (empty := np.argwhere(low >= high)).size:
            ix, it = empty[0]
            raise CrsError(
                f"{', '.join(causes)} leave an empty range at midpoint {x[ix]:.8g} and "
                f"{t[it]:g} s, from {low[ix, it]:.5g} to {high[ix, it]:.5g}; widen one of them"
            )
        return low, np.clip(typical, low, high), high


def with_range(settings: Settings, line: Line, options: Geology) -> Settings:
    """`settings` with the curves that the range's end values, or its table, stand for."""
    vrange, vminend, vmaxend, time = options.vrange, options.vminend, options.vmaxend, line.time
    if vrange is not None:
        if settings.vmin or settings.vmax or vminend or vmaxend:
            raise CrsError("vrange= gives both vmin and vmax; leave it out, or those")
        times, low, high = distinct_rows(
            table_in(line.midpoints.unit, vrange, "vrange", 3), "vrange"
        ).T
        require_seconds(times, "vrange", time)
        return settings.updated(vmin=Curve.through(times, low), vmax=Curve.through(times, high))
    for name, end in (("vmin", vminend), ("vmax", vmaxend)):
        if end is not None:
            start = getattr(settings, name)
            if start is None or len(start.values) > 1:
                raise CrsError(f"{name}end= needs one number in {name}=, for the first sample")
            settings = settings.updated(
                **{name: {time.o: start.values[0], rounded(time.last): end}}
            )
    return settings


def _guided(
    line: Line, settings: Settings, mix: int, surface: Surface, guide: Guide, corridor: Corridor
) -> Settings:
    """The trend and the outer range that a guide implies, if its unit can be the data's."""
    slowest, fastest = float(guide.values.min()), float(guide.values.max())
    if slowest <= 0:
        raise CrsError(f"vguide= holds the velocity {slowest:g}; give positive ones throughout")
    grid, t = line.midpoints, line.time.values
    typical = np.median(guide.at(grid.values[spread(grid.n, 64)]), axis=0)
    picks, clear = pilot_picks(line, replace(settings, vmin=None, vmax=None), mix, surface)
    ratios = picks.velocity / np.interp(picks.time, t, typical)
    if clear and np.average(np.abs(np.log2(ratios)) < 1, weights=picks.weight) < 0.1:
        raise CrsError(
            f"vguide= has velocities near {np.median(typical):.4g}, and the data near "
            f"{np.median(picks.velocity):.4g}; give them in the data's unit of length per second"
        )
    low, high = corridor.around(np.array([slowest, fastest]))
    if low[0] <= 0 or (corridor.size and high[1] < 1.002 * fastest):
        raise CrsError(
            f"vcorridor={corridor} does not suit velocities from {slowest:.4g} to {fastest:.4g}; "
            "give it in their unit, or in per cent, as in 5%"
        )
    knots = knots_of(line.time)
    least, most = rounded(0.999 * low[0]), rounded(1.001 * high[1])
    least = min(least, 0.9 * min(Curve.of(settings.vmax or most).values))
    most = max(most, 1.1 * max(Curve.of(settings.vmin or least / 2).values))
    trend = Curve.through(knots, np.interp(knots, t, typical))
    return defaults.filled_in(settings, vtrend=trend, vmin=Curve.of(least), vmax=Curve.of(most))
