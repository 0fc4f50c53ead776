"""Draws panels on a sheet with matplotlib."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sfcrs.common import Array
from sfcrs.common.errors import CrsError, clipped
from sfcrs.model import Axis, Datum
from sfcrs.model.spectrum import INSIDE, PICKED
from sfcrs.plotting.panels import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

FORMATS = ("png", "pdf", "svg")
DPI = 110
BLANK = "0.72"
Scale = tuple[float, float, str]


def literal(words: str) -> dict[str, Any]:
    """The arguments that make matplotlib show a user's text as it is."""
    shown = re.sub("[\x00-\x09\x0b-\x1f\ud800-\udfff]", "\N{REPLACEMENT CHARACTER}", words)
    return {"text": shown, "parse_math": False, "usetex": False}


def captioned(axis: Axis) -> str:
    """An axis's label with its unit."""
    return f"{axis.label} ({axis.unit})" if axis.unit else axis.label


def blank_sheet(width: float, height: float, title: str) -> "Figure":
    """A figure of this size in inches, which needs no screen."""
    from sfcrs.plotting.picture import Picture

    figure = Picture((width, height), DPI, layout="constrained")
    if title:
        figure.suptitle("").set(**literal(title))
    return figure


def draw(
    figure: "Figure",
    panels: list[Panel],
    columns: int,
    scale_of: Callable[[list[Panel]], Scale],
) -> None:
    """Lays out rows of panels. Those of one quantity share a scale, and a row its colour bar.

    Between two panels, the label of a colour bar would read as the next panel's axis. So a sheet of
    several quantities names them in the titles.
    """
    rows = -(-len(panels) // columns)
    scales = {
        name: scale_of([panel for panel in panels if panel.name == name])
        for name in {panel.name for panel in panels}
    }
    for k, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, k + 1)
        titled = replace(panel, title=panel.heading) if len(scales) > 1 else panel
        image = draw_image(axes, titled, scales[panel.name])
        if k % columns and panel.down == panels[k - 1].down:
            axes.tick_params(labelleft=False)
        else:
            axes.yaxis.label.set(**literal(captioned(panel.down)))
        if (k + 1) % columns == 0 or k + 1 == len(panels) or panels[k + 1].name != panel.name:
            bar = figure.colorbar(image, ax=axes, fraction=0.06, aspect=30, pad=0.02)
            bar.formatter.set_powerlimits((-2, 5))  # type: ignore[attr-defined]
            bar.ax.yaxis.set_offset_position("left")
            bar.ax.yaxis.label.set(**literal(panel.label if len(scales) == 1 else ""))
    if blank := {panel.name for panel in panels if np.isnan(panel.data).any()}:
        meanings = {"velocity": "above the ground", "levelled": "dead or auxiliary traces"}
        meaning = meanings.get(min(blank), "no reliable event")
        figure.supxlabel(f"Plain grey: {meaning}", fontsize=10, color="0.3")


def _edges(axis: Axis) -> tuple[float, float]:
    step = axis.d or 1.0
    return axis.o - step / 2, axis.o + step * (axis.n - 0.5)


def draw_image(axes: "Axes", panel: Panel, scale: Scale) -> "AxesImage":
    """One panel, with its title and its horizontal axis."""
    from matplotlib import colormaps

    low, high, colours = scale
    if colours not in colormaps:
        raise CrsError(f"color={clipped(colours)} is no colour map of matplotlib; try gray")
    (left, right), (top, bottom) = _edges(panel.across), _edges(panel.down)
    image = axes.imshow(
        np.ma.masked_invalid(panel.data.T),
        colormaps[colours].with_extremes(bad=BLANK),
        vmin=low,
        vmax=high,
        extent=(left, right, bottom, top),
        aspect="auto" if panel.azimuth is None else "equal",
        interpolation="hanning" if panel.style.scale == "amplitude" else "nearest",
        interpolation_stage="data",
    )
    if panel.marks is not None:
        _mark(axes, panel, panel.marks)
    if panel.azimuth is not None:
        axes.invert_yaxis()
        _point_north(axes, panel.azimuth)
    if panel.breaks is not None:
        axes.plot(*panel.breaks, ".", color="tab:red", markersize=3, scaley=False)
    if panel.source is not None:
        axes.plot(panel.source, top, "v", color="tab:red", markersize=14, scaley=False)
    axes.set_xlim(min(left, right), max(left, right))
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 9))
    axes.xaxis.label.set(**literal(captioned(panel.across)))
    axes.title.set(**literal("\n".join(filter(None, (panel.title, panel.place)))), fontsize=11)
    return image


def _point_north(axes: "Axes", azimuth: float) -> None:
    """Puts an arrow in the corner of a map whose right points to this azimuth."""
    from matplotlib.transforms import offset_copy

    corner = offset_copy(axes.transAxes, axes.get_figure(root=True), -24, -24, "points")
    arrow = {"boxstyle": "rarrow,pad=0.25", "fc": "white", "lw": 0.8}
    turned: dict[str, Any] = {"rotation": azimuth, "bbox": arrow, "transform": corner}
    axes.text(1, 1, "     ", ha="center", va="center", fontsize=9, **turned)
    axes.text(1, 1, "N", ha="center", va="center", fontsize=9, transform=corner)


def _mark(axes: "Axes", panel: Panel, marks: Array) -> None:
    """Draws a spectrum's range as two lines, and its picks as dots."""
    values, times, inside = panel.across.values, panel.down.values, marks >= INSIDE
    for edge in values[inside.argmax(axis=0)], values[::-1][inside[::-1].argmax(axis=0)]:
        axes.plot(np.where(inside.any(axis=0), edge, np.nan), times, "w--", lw=1, scaley=False)
    value, time = np.nonzero(marks == PICKED)
    axes.plot(values[value], times[time], ".", color="cyan", markersize=2.5, scaley=False)


def draw_graphs(figure: "Figure", panels: list[Panel], columns: int, time: float) -> None:
    """Draws the panels' values at one time. A spectrum is shaded outside its range."""
    first = None
    for k, panel in enumerate(panels):
        at = panel.window((time - panel.down.d / 2, time + panel.down.d / 2), (-np.inf, np.inf))
        axes = figure.add_subplot(-(-len(panels) // columns), columns, k + 1, sharey=first)
        x, y, first = at.across.values, at.data[:, 0], first or axes
        axes.plot(x, y, "k")
        if at.marks is not None:
            marks, band = at.marks[:, 0], axes.get_xaxis_transform()
            axes.fill_between(x, 0, 1, where=list(marks < INSIDE), color="0.88", transform=band)
            axes.plot(x[marks == PICKED], y[marks == PICKED], "o", color="tab:red")
        axes.margins(x=0)
        axes.xaxis.label.set(**literal(captioned(at.across)))
        axes.yaxis.label.set(**literal(at.label))
        axes.title.set(**literal(f"{at.title}, {at.down.o:g} s".lstrip(", ")), fontsize=11)


def draw_datums(figure: "Figure", datums: list[Datum], level: float | None) -> None:
    """Draws floating datums over the true ground."""
    axes, first = figure.add_subplot(), datums[0]
    floor = first.ground.min() - 0.15 * (np.ptp(first.ground) or 1)
    axes.fill_between(first.midpoints.values, floor, first.ground, color="wheat", label="Ground")
    axes.plot(first.midpoints.values, first.ground, color="saddlebrown", lw=0.8)
    for datum in datums:
        axes.plot(datum.midpoints.values, datum.elevation, lw=2, label="Floating datum")
    if level is not None:
        axes.axhline(level, color="k", linestyle="--", label="Level")
    axes.margins(x=0)
    axes.set_ylim(bottom=floor)
    axes.ticklabel_format(useOffset=False)
    axes.legend()
    axes.xaxis.label.set(**literal(captioned(first.midpoints)))
    axes.yaxis.label.set(
        **literal(captioned(Axis(1, label="Elevation", unit=first.midpoints.unit)))
    )


def format_of(path: str) -> str:
    """The format that a file's name asks for, or PNG."""
    suffix = Path(path).resolve().suffix[1:].lower()
    return suffix if suffix in FORMATS else "png"
