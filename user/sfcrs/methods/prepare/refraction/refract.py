"""Refraction statics: finds the near surface from the first breaks, and replaces it."""

from dataclasses import dataclass, replace
from typing import Annotated, Generic, NamedTuple, cast

import numpy as np

from sfcrs.common import Array, CrsError, log, parameters as p
from sfcrs.common.arrays import rounded
from sfcrs.common.declare import BOOL, FLOAT, Par, checked
from sfcrs.methods.prepare.breaks.arrivals import Arrivals
from sfcrs.methods.prepare.breaks.breaks import breaks_of
from sfcrs.methods.prepare.breaks.mute import Prestack
from sfcrs.methods.prepare.breaks.picks import Picks
from sfcrs.methods.prepare.refraction.near_surface import NearSurface, near_surface
from sfcrs.methods.prepare.statics.tables import corrected, statics_on, stations_of
from sfcrs.model import Frame, Line
from sfcrs.model.headers import CrewWords
from sfcrs.model.samples import in_brief
from sfcrs.model.spread import Spread

FEWEST_SHOTS = 3

Speed = float | None


@dataclass(frozen=True, eq=False)
class Refraction:
    """The `picks` of a `spread`, and the `model` that fits them. `crsplot` draws it.

    `elevations` are (row, 2): those of the ground at the receivers, and of the sources.
    """

    spread: Spread
    picks: Picks
    model: NearSurface
    elevations: Array
    unit: str


class Refracted(NamedTuple, Generic[Prestack]):
    """The traces after their statics, and those as (trace, 2) `delays` and as a `table`."""

    line: Prestack
    delays: Array
    table: Array
    refraction: Refraction | None

    def __repr__(self) -> str:
        return in_brief(self)


@checked
def crsrefract(
    data: Prestack,
    *,
    breaks: p.Breaks = None,
    vsoil: Annotated[
        Speed,
        Par(
            FLOAT,
            "velocity of the top layer",
            "length/s",
            "from uphole times, or the direct wave",
            above=0,
        ),
    ] = None,
    vreplace: Annotated[
        Speed,
        Par(FLOAT, "velocity that takes the layers' place", "length/s", "the refractor's", above=0),
    ] = None,
    field: Annotated[
        bool, Par(BOOL, "apply the headers' field statics, sstat and gstat, instead")
    ] = False,
) -> Refracted[Prestack]:
    """The same traces, as if the layers above the refractor had its velocity.

    The stations stay on the ground, and `crs` takes that velocity as its `v0`. Field statics lead
    to their own datum.
    """
    if data.frame.vreplaced or data.frame.corrected is not None:
        raise CrsError(
            "the traces have had refraction or datum statics; give them as they were recorded"
        )
    crew = data.headers.crew() if data.headers and data.headers.crew else None
    if field:
        if breaks is not None or vsoil:
            raise CrsError("field=y searches nothing; leave out breaks= and vsoil=")
        return _with_field_statics(data, crew, vreplace)
    found, picks = breaks_of(data, breaks)
    spread, depths = found.spread, getattr(data, "depths", None)
    _require_enough(found, data.time.o if breaks is None else 0.0)
    depths = np.zeros(len(spread.rows)) if depths is None else depths[spread.rows]
    vsoil = vsoil or (None if crew is None else _from_upholes(depths, crew.upholes[spread.rows]))
    model = near_surface(spread, picks, found.period, vsoil, depths)
    below = float(np.median(model.refractor.velocity))
    if vreplace and not below / 5 < vreplace < 5 * below:
        raise CrsError(
            f"vreplace={vreplace:g} is far from the refractor's {below:.4g}; give it in that unit"
        )
    vreplace = vreplace or float(f"{below:.3g}")
    misfit = np.median(np.abs(picks.times - model.fitted)[picks.quality > 0])
    log.info(
        "layers at %s on a refractor at %.4g",
        ", ".join(f"{v:.4g}" for v in model.velocities),
        below,
    )
    log.info("half of the picks fit to %.2g ms", 1e3 * misfit)
    delays = np.zeros((len(data.traces), 2))
    delays[spread.rows] = model.statics(vreplace)
    ground = np.zeros((len(depths), 2)) if data.elevations is None else data.elevations[spread.rows]
    refraction = Refraction(
        spread, picks, model, ground - np.c_[depths, 0 * depths], data.frame.unit
    )
    return Refracted(
        *_applied(data, spread, delays, replace(data.frame, vreplaced=vreplace)), refraction
    )


def _require_enough(found: Arrivals, start: float) -> None:
    if (shots := found.spread.shots.max() + 1) < FEWEST_SHOTS:
        raise CrsError(
            f"{shots} shots cannot tell the soil from the refractor; give {FEWEST_SHOTS} or more"
        )
    if start > 0 and np.quantile(found.times, 0.02) < start + found.period:
        raise CrsError(
            f"the traces begin at {start:g} s, within the direct wave; give them from 0 on"
        )


def _from_upholes(depths: Array, upholes: Array) -> float | None:
    """The velocity between the sources and the ground."""
    known = (depths > 0) & (upholes > 0)
    return rounded(float(np.median(depths[known] / upholes[known]))) if known.mean() > 0.5 else None


def _with_field_statics(
    data: Prestack, crew: CrewWords | None, vreplace: Speed
) -> Refracted[Prestack]:
    if crew is None or not crew.statics.any():
        raise CrsError(
            "sstat and gstat hold no statics that are still to be applied; sfcrsgeom sps= sets them"
        )
    spread = Spread.of(data)
    if np.ptp(datum := crew.datum[spread.rows]):
        raise CrsError(
            f"the statics' datum runs from {datum.min():g} to {datum.max():g}; give a flat one"
        )
    frame = replace(data.frame, vreplaced=vreplace)
    moved, delays, table = _applied(data, spread, crew.statics, frame)
    return Refracted(cast(Prestack, moved.on_level(float(datum[0, 0]))), delays, table, None)


def _applied(
    data: Prestack, spread: Spread, delays: Array, frame: Frame
) -> tuple[Prestack, Array, Array]:
    """The shifted traces, their delays, and a table with the mean of those at each station."""
    stations = stations_of(data)
    at = stations.of_traces[spread.rows].ravel()
    sums, counts = (
        np.bincount(at, one, len(stations.position)) for one in (delays[spread.rows].ravel(), None)
    )
    statics = statics_on(data, stations, sums / counts.clip(1), counts == 0)
    moved = corrected(replace(cast(Line, data), frame=frame), statics, statics.table)
    return cast(Prestack, moved), statics.of_traces, statics.table
