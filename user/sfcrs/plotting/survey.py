"""Pictures in which wrong geometry is plain to see: shot gathers, and the geometry sheet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, log
from sfcrs.common.arrays import as_table, spread
from sfcrs.common.errors import numbered
from sfcrs.model import Axis, Line
from sfcrs.model.stations import Statics
from sfcrs.model.track import on_map
from sfcrs.plotting.panels import Panel, of_time
from sfcrs.plotting.sheet import captioned, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_SHOTS, MOST_POINTS = 4, 60000
SOURCE, RECEIVER, MIDPOINT = "tab:red", "tab:blue", "0.55"


@runtime_checkable
class Records(Protocol):
    """Traces with their headers, as `crsread` gives them. They may have no geometry yet."""

    @property
    def traces(self) -> Array: ...
    @property
    def time(self) -> Axis: ...
    @property
    def seismic(self) -> Array: ...
    @property
    def stations(self) -> Array: ...
    def key(self, name: str) -> Array: ...
    def line(self) -> Line: ...


def _line_of(item: Records | Line) -> Line | None:
    try:
        return item if isinstance(item, Line) else item.line()
    except CrsError as fault:
        log.info("these traces make no 2-D line: %s", fault)
        return None


def _live(line: Line) -> Array:
    return np.ones(len(line.x), bool) if line.mask is None else line.mask


def of_shots(
    item: Records | Line, wanted: Sequence[int] | None, breaks: ArrayLike | None = None
) -> list[Panel]:
    """The `wanted` shots, or a few along the line. Each live trace is scaled to its own level.

    Shots go by their field record, or are counted along the line if they have none. Dead and
    auxiliary traces are blank. `breaks` is the table of `crsbreaks`.
    """
    line = _line_of(item)
    live = _live(item) if isinstance(item, Line) else item.seismic
    numbers = np.zeros(len(live), int) if isinstance(item, Line) else item.key("fldr")
    recorded = numbers.any()
    if line is not None and not recorded:
        sources = np.rint((line.x - line.h) / abs(line.midpoints.d) * 4 + 0.13)
        numbers = np.unique(sources, return_inverse=True)[1] + 1
    picks = np.full(len(live), np.nan)
    if breaks is not None:
        table = as_table(breaks, "breaks", 5)
        if not 1 <= table[:, 0].min() <= table[:, 0].max() <= len(live):
            raise CrsError(
                f"breaks= names traces up to {table[:, 0].max():g}, and there are {len(live)}"
            )
        picks[table[:, 0].astype(int) - 1] = np.where(table[:, 4] > 0, table[:, 3], np.nan)
    known, panels = np.unique(numbers), []
    for number in known[spread(len(known), MOST_SHOTS)] if wanted is None else wanted:
        if not (rows := np.flatnonzero(numbers == number)).size:
            raise CrsError(f"shots={number} is not among the shots, which are {numbered(known)}")
        if line is not None and not recorded:
            rows = rows[np.argsort(line.h[rows], kind="stable")]
        across = Axis(len(rows), 1, 1, "Trace of the shot")
        panel = Panel(
            _levelled(item.traces[rows], live[rows]), of_time(item.time), across, "levelled"
        )
        if breaks is not None:
            panel = replace(panel, breaks=(across.values, picks[rows]))
        source = None
        if line is not None and (placed := _live(line)[rows]).any():
            source = 1.0 + np.where(placed, np.abs(line.h[rows]), np.inf).argmin()
        panels.append(replace(panel, title=f"Shot {number}", prestack=True, source=source))
    return panels


def _levelled(traces: Array, live: Array) -> Array:
    """Each trace less its mean and over its mean magnitude. Mutes stay zero."""
    traces = np.where(np.isfinite(traces), traces, 0).astype(np.float64)
    counts = np.maximum(np.count_nonzero(traces, axis=1), 1)[:, None]
    traces -= (traces != 0) * traces.sum(axis=1, keepdims=True) / counts
    level = np.abs(traces).sum(axis=1, keepdims=True) / counts
    return np.asarray(traces / np.where(live[:, None] & (level > 0), level, np.nan))


def draw_geometry(figure: "Figure", item: Records | Line) -> None:
    """Draws the map, and along the line the offsets, the fold and the elevations."""
    line = item if isinstance(item, Line) else _line_of(item)
    if not isinstance(item, Line) and item.stations[item.seismic].any():
        stations = item.stations[item.seismic]  # as the headers have them, strays included
    else:
        line = item if isinstance(item, Line) else item.line()
        ends = (on_map(line.midpoints.track, line.x + side * line.h) for side in (-1, 1))
        stations = np.column_stack([one for end in ends for one in end])[_live(line)]
    unit = "" if line is None else line.midpoints.unit
    if line is None:
        draw_map(figure.add_subplot(), stations, unit, "Map; sfcrsinfo says why this is no line")
        return
    sheet = figure.subplot_mosaic([["map", name] for name in ("offsets", "fold", "elevations")])
    draw_map(sheet["map"], stations, unit, "Map")
    rows = np.flatnonzero(_live(line))
    rows = rows[np.sort(np.random.default_rng(0).permutation(len(rows))[:MOST_POINTS])]
    x, h, along = line.x[rows], line.h[rows], f"Along the line ({unit})".removesuffix(" ()")
    sheet["offsets"].plot(x, 2 * h, ".", color="k", ms=_dot(len(x)), mew=0, rasterized=True)
    label(
        sheet["offsets"],
        "Offsets at each midpoint",
        "",
        captioned(Axis(1, label="Offset", unit=unit)),
    )
    sheet["fold"].fill_between(line.midpoints.values, line.fold(), step="mid", color=MIDPOINT)
    sheet["fold"].set_ylim(bottom=0)
    label(sheet["fold"], f"Fold, in bins of {abs(line.midpoints.d):g} {unit}", "", "Traces")
    heights = np.zeros((len(rows), 2)) if line.elevations is None else line.elevations[rows]
    _draw_stations(sheet["elevations"], np.c_[x - h, heights[:, 0], x + h, heights[:, 1]])
    title = "Elevations" if heights.any() else "Elevations: none"
    label(sheet["elevations"], title, along, captioned(Axis(1, label="Elevation", unit=unit)))
    for name in ("offsets", "fold"):
        sheet[name].sharex(sheet["elevations"])
    sheet["elevations"].autoscale()


def _dot(count: int) -> float:
    return float(np.clip(120 / np.sqrt(count), 1, 6))


def _draw_stations(axes: "Axes", stations: Array) -> None:
    sources, receivers = (np.unique(one, axis=0).T for one in (stations[:, :2], stations[:, 2:]))
    axes.plot(*receivers, "v", color=RECEIVER, markersize=4, label="Receivers")
    axes.plot(*sources, "*", color=SOURCE, markersize=5, markeredgewidth=0, label="Sources")


def draw_map(axes: "Axes", stations: Array, unit: str, title: str) -> None:
    """Draws (trace, 4) eastings and northings of sources and receivers, and the midpoints."""
    middles = (stations[:, :2] + stations[:, 2:])[spread(len(stations), MOST_POINTS)] / 2
    axes.plot(*middles.T, ".", color=MIDPOINT, markersize=1.5, label="Midpoints", rasterized=True)
    _draw_stations(axes, stations)
    axes.set_aspect("equal", "datalim")
    axes.locator_params(axis="x", nbins=5)
    axes.legend(loc="upper right", markerscale=2)
    label(axes, title, *(captioned(Axis(1, label=name, unit=unit)) for name in ("East", "North")))


def label(axes: "Axes", title: str, across: str, up: str) -> None:
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 9))
    axes.title.set(**literal(title), fontsize=11)
    axes.xaxis.label.set(**literal(across))
    axes.yaxis.label.set(**literal(up))


def draw_statics(figure: "Figure", statics: Statics) -> None:
    """The shifts of the sources and of the receivers, along the line or on the map."""
    stations, weak = statics.stations, statics.weak
    if stations.places.shape[1] == 2:
        most, both = (
            1e3 * np.abs(statics.shift).max() or 1.0,
            figure.subplots(1, 2, sharex=True, sharey=True),
        )
        for axes, own, title in zip(
            both, (~stations.receiver, stations.receiver), ("Sources", "Receivers"), strict=True
        ):
            dots = axes.scatter(
                *stations.places[own].T,
                14,
                1e3 * statics.shift[own],
                cmap="coolwarm",
                vmin=-most,
                vmax=most,
            )
            axes.plot(*stations.places[own & weak].T, "kx")
            axes.set(title=title, aspect="equal", xlabel="Easting", ylabel="Northing")
        figure.colorbar(dots, ax=both, label="Shift (ms)")
        return
    for axes, kind in zip(figure.subplots(2, sharex=True, sharey=True), (False, True), strict=True):
        own, x = stations.receiver == kind, stations.position
        axes.axhline(0, color="0.7", lw=0.8)
        axes.plot(x[own], np.where(weak, np.nan, 1e3 * statics.shift)[own], ".-", lw=0.6)
        if (own & weak).any():
            axes.plot(
                x[own & weak], 0 * x[own & weak], "x", color="tab:red", label="No static found"
            )
            axes.legend()
        axes.set(title="Receivers" if kind else "Sources", ylabel="Shift (ms)")
    axes.ticklabel_format(useOffset=False)
    axes.xaxis.label.set(**literal(captioned(Axis(1, label="Position", unit=statics.frame.unit))))
