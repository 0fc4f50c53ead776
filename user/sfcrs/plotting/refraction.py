"""The QC sheet of the refraction statics."""

from typing import TYPE_CHECKING

import numpy as np

from sfcrs.common import Array
from sfcrs.common.arrays import drawn, spread
from sfcrs.methods.prepare.refraction.refract import Refraction
from sfcrs.plotting.survey import MOST_POINTS, SOURCE, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHOTS = 12  # whose picks are drawn along a line


def draw_refraction(figure: "Figure", found: Refraction) -> None:
    """The picks with their fit, and the layers: under the ground's profile, or as a map."""
    sheet = figure.subplot_mosaic([["picks", "picks", "misfits"], ["model", "model", "velocity"]])
    places, unit = found.spread, f" ({found.unit})" * bool(found.unit)
    rows = np.flatnonzero(found.picks.quality)
    rows, on_map = rows[drawn(len(rows), MOST_POINTS)], bool(places.midpoints[:, 1].any())
    x, times, fitted = places.ends[1, :, 0], 1e3 * found.picks.times, 1e3 * found.model.fitted
    sheet["misfits"].plot(places.offsets[rows], (times - fitted)[rows], "k.", ms=1, rasterized=True)
    label(sheet["misfits"], "Picks less their fit", f"Offset{unit}", "ms")
    across = places.offsets if on_map else x
    for shot in spread(places.shots.max() + 1, 1 if on_map else SHOTS):
        own = np.flatnonzero(places.shots == shot)
        own = own[np.argsort(across[own])]
        sheet["picks"].plot(across[own], times[own], "k.", ms=2.5)
        sheet["picks"].plot(
            across[own], fitted[own], "." if on_map else "-", color=SOURCE, lw=0.8, ms=1
        )
    along = f"{'Offset' if on_map else 'Along the line'}{unit}"
    label(sheet["picks"], "Picks in black, and their fit in red", along, "Time (ms)")
    stations = np.unique(places.receivers, return_index=True)[1]
    stations, speeds = stations[np.argsort(x[stations])], found.model.refractor.velocity
    if on_map:
        depths = found.model.thickness[:, stations, 1].sum(axis=0)
        _draw_map(
            sheet["model"], places.ends[1, stations], depths, f"Depth to the refractor{unit}", unit
        )
        _draw_map(sheet["velocity"], places.midpoints[rows], speeds[rows], "Its velocity", unit)
        return
    _draw_layers(sheet["model"], found, stations)
    label(sheet["model"], "The layers, by their velocities", along, f"Elevation{unit}")
    sheet["velocity"].plot(places.midpoints[:, 0], speeds, "k")
    sheet["velocity"].set_ylim(0.8 * speeds.min(), 1.2 * speeds.max())
    label(sheet["velocity"], "The refractor's velocity", along, _per_second(found.unit))


def _per_second(unit: str) -> str:
    """The unit of a velocity, if that of length is known."""
    return unit and f"{unit}/s"


def _draw_layers(axes: "Axes", found: Refraction, stations: Array) -> None:
    x, top = found.spread.ends[1, stations, 0], found.elevations[stations, 1]
    axes.plot(x, top, "k", lw=1)
    for velocity, layer in zip(found.model.velocities, found.model.thickness, strict=True):
        base = top - layer[stations, 1].clip(0)
        axes.fill_between(
            x, top, base, alpha=0.5, label=f"{velocity:.4g} {_per_second(found.unit)}"
        )
        top = base
    axes.legend(loc="best")


def _draw_map(axes: "Axes", places: Array, values: Array, title: str, unit: str) -> None:
    axes.figure.colorbar(axes.scatter(places[:, 0], places[:, 1], 12, values, rasterized=True))
    axes.set_aspect("equal", "datalim")
    label(axes, title, f"x{unit}", f"y{unit}")
