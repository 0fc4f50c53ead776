"""Pictures of the suite's results."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, cast

from numpy.typing import ArrayLike

from sfcrs.common import Array, CrsError, parameters as p
from sfcrs.common.declare import FLOAT, INT, TEXT, Par, checked, choice, several
from sfcrs.methods.attr import DERIVED
from sfcrs.methods.flow import Stacked
from sfcrs.methods.flow3 import Stacked3
from sfcrs.methods.image.time.mig import Migrated, MigratedLine, MigratedVolume
from sfcrs.methods.image.tomography.tomo import Tomogram
from sfcrs.methods.image.velocity.velocity import Velocities
from sfcrs.methods.prepare.refraction.refract import Refraction
from sfcrs.model import Axis, Cube, Cube3, Datum, Line, Section, Spectrum, Survey, Volume
from sfcrs.model.stations import Statics
from sfcrs.plotting import sheet
from sfcrs.plotting.coverage import draw_coverage
from sfcrs.plotting.panels import Panel, limits, of_cube, of_flow, of_line, of_section, of_spectrum
from sfcrs.plotting.refraction import draw_refraction
from sfcrs.plotting.solids import Solid, chosen_cuts, volumes_of
from sfcrs.plotting.spectra import draw_spectra, mean_spectrum
from sfcrs.plotting.survey import Records, draw_geometry, draw_statics, of_shots
from sfcrs.plotting.tomogram import draw_tomogram
from sfcrs.plotting.velocity import draw_velocity
from sfcrs.plotting.volumes import Cuts, of_volume, side_by_side

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Shown = Section | Cube | Line | Spectrum | Datum | Stacked | Records | Statics
Known = Shown | Solid | Survey
QC = {
    "trust": "Trust",
    "aperture": "Aperture used",
    "coh": "Semblance",
    "fold": "Traces in the Fresnel zone",
    "nevents": "Events stacked",
    "vnmo": "Stacking velocity",
    "angle": "Emergence angle",
    "knip": "Curvature of the NIP wave",
    "kn": "Curvature of the normal wave",
}

Words = Sequence[str] | str | None
Names = Annotated[
    Words, Par(several(TEXT), "a cube's quantities, as in sfcrsattr", auto="all of its panels")
]
Event = Annotated[int | None, replace(p.EVENT_PAR, auto="the first, or for stack the sum of all")]
Level = Annotated[float | None, replace(p.LEVEL_PAR, auto="no level is drawn")]
Slice = Annotated[
    float | None,
    Par(
        FLOAT,
        "time at which to cut: a volume gives a time slice, and spectra give graphs",
        "s",
        "spectra are pictures; for a volume see inline=",
    ),
]
Inline = Annotated[
    int | None,
    Par(
        INT,
        "row of bins along x to draw, counted from 1 at the origin",
        auto="the middle one, unless crossline= or time= is given",
    ),
]
Crossline = Annotated[
    int | None,
    Par(INT, "column of bins along y to draw, counted from 1 at the origin", auto="as for inline="),
]
Title = Annotated[str, Par(TEXT, "title of the picture")]
Titles = Annotated[
    Words, Par(several(TEXT), "a title for each panel, or for each volume", auto="none")
]
Pclip = Annotated[
    float, Par(FLOAT, "percentile at which the scale ends", "%", above=50, at_most=100)
]
Clip = Annotated[
    float | None,
    Par(FLOAT, "the scale runs from minus this to this", auto="by pclip=", above=0, at_most=1e38),
]
Low = Annotated[
    float | None, Par(FLOAT, "low end of the scale", auto="by pclip=", at_least=-1e38, at_most=1e38)
]
High = Annotated[
    float | None,
    Par(FLOAT, "high end of the scale", auto="by pclip=", at_least=-1e38, at_most=1e38),
]
Color = Annotated[str | None, Par(TEXT, "a colour map of matplotlib", auto="by the quantity")]
Min1 = Annotated[float | None, Par(FLOAT, "first time shown", "s", "all")]
Max1 = Annotated[float | None, Par(FLOAT, "last time shown", "s", "all")]
Min2 = Annotated[float | None, Par(FLOAT, "left end of what is shown", auto="all")]
Max2 = Annotated[float | None, Par(FLOAT, "right end of what is shown", auto="all")]
Show = Annotated[
    str | None,
    Par(
        choice("cmps", "shots", "geometry", "spectra"),
        "what to draw of a line: CMP or shot gathers, the geometry, or the frequency spectrum",
        auto="cmps, or shots with shots=",
    ),
]
Shots = Annotated[
    Sequence[int] | int | None,
    Par(several(INT), "field records to draw", auto="four along the line"),
]
Breaks = Annotated[ArrayLike | None, replace(p.BREAKS_PAR, auto="none are drawn")]
Columns = Annotated[int | None, Par(INT, "panels in a row", auto="up to 4", at_least=1)]
_SIZE = Par(FLOAT, "", "inches", "by the number of panels", at_least=2, at_most=60)
Width = Annotated[float | None, replace(_SIZE, meaning="width of the picture")]
Height = Annotated[float | None, replace(_SIZE, meaning="height of the picture")]


@checked
def crsplot(
    *given: Shown
    | Migrated
    | MigratedLine
    | MigratedVolume
    | Velocities
    | Tomogram
    | Refraction
    | Solid
    | Survey,
    name: Names = None,
    event: Event = None,
    at: p.At = None,
    time: Slice = None,
    level: Level = None,
    title: Title = "",
    titles: Titles = None,
    minsnr: p.MinSnr = None,
    mincoh: p.MinCoh = None,
    pclip: Pclip = 99.0,
    clip: Clip = None,
    minval: Low = None,
    maxval: High = None,
    color: Color = None,
    min1: Min1 = None,
    max1: Max1 = None,
    min2: Min2 = None,
    max2: Max2 = None,
    columns: Columns = None,
    width: Width = None,
    height: Height = None,
    show: Show = None,
    shots: Shots = None,
    breaks: Breaks = None,
    inline: Inline = None,
    crossline: Crossline = None,
) -> "Figure":
    """A matplotlib figure of the items, side by side. Panels of one quantity share one scale.

    The result of `crs` or `crs3` gives its QC sheet. A volume gives an inline, a crossline and a
    time slice, and a survey its map, fold and offsets.
    """

    def scale_of(alike: list[Panel]) -> sheet.Scale:
        low, high, colours = limits(alike, pclip)
        low, high = _range(minval, maxval, *((-clip, clip) if clip else (low, high)))
        if low >= high:
            raise CrsError(
                f"the scale from {low:g} to {high:g} is empty; check minval= and maxval="
            )
        return low, high, color or colours

    times, places = _range(min1, max1), _range(min2, max2)
    show = show or ("shots" if shots is not None or breaks is not None else None)
    if name and not any(isinstance(item, Cube | Stacked | Cube3 | Stacked3) for item in given):
        raise CrsError("name= takes a quantity of a cube, and this is none; give sfcrs cube=")
    solids = [part for item in given for part in _parts_of(item) if isinstance(part, Solid)]
    if not solids and (inline, crossline) != (None, None):
        raise CrsError("inline= and crossline= cut a 3-D volume or cube, and this is neither")
    if solids and not show:
        if len(solids) < len(given):
            raise CrsError("only volumes and their cubes go beside a volume; draw the rest apart")
        shown = volumes_of(solids, name or (), minsnr, mincoh)
        cuts = chosen_cuts(solids[0], Cuts(inline, crossline, time), times)
        cut = [(words, of_volume(volume, cuts, times, places)) for words, volume in shown]
        panels, across = side_by_side(cut, titles or ())
        columns = min(columns or across, len(panels))
        size = 1 + min(4.4, 20 / columns) * columns, 0.5 + 3.9 * math.ceil(len(panels) / columns)
        figure = sheet.blank_sheet(width or size[0], height or min(size[1], 60), title)
        sheet.draw(figure, panels, columns, scale_of)
        return figure
    if show != "spectra" and any(isinstance(item, Survey) for item in given):
        if len(given) > 1 or show not in (None, "geometry") or (at, time) != (None, None):
            raise CrsError("a survey gives its geometry, alone, or show=spectra; stack it for more")
        figure = sheet.blank_sheet(width or 15, height or 5.5, title)
        draw_coverage(figure, cast(Survey, given[0]))
        return figure
    if given and isinstance(given[0], Tomogram):
        figure = sheet.blank_sheet(width or 13, height or 6, title)
        draw_tomogram(figure, given[0])
        return figure
    if len(given) == 1 and isinstance(given[0], Velocities) and given[0].picks is not None:
        figure = sheet.blank_sheet(width or 13, height or 6, title)
        draw_velocity(figure, cast(Section, given[0].section), given[0].picks)
        return figure
    if given and isinstance(given[0], Refraction):
        figure = sheet.blank_sheet(width or 13, height or 7.5, title)
        draw_refraction(figure, given[0])
        return figure
    parts = (part for one in given for part in _parts_of(one))
    items = cast(tuple[Shown, ...], tuple(parts))
    if others := [type(item).__name__ for item in items if not isinstance(item, Known)]:
        raise CrsError(f"crsplot cannot draw a {others[0]}; make a Section of it")
    if show == "spectra":
        figure = sheet.blank_sheet(width or 8, height or 4.5, title)
        spectra = [mean_spectrum(*_traces_of(item), _range(min1, max1)) for item in items]
        draw_spectra(figure, spectra, titles or (), (min2, max2))
        return figure
    if show and not all(isinstance(item, Line | Records) for item in items):
        raise CrsError(f"show={show} needs prestack traces with their headers, and this has none")
    if show == "geometry":
        figure = sheet.blank_sheet(width or 13, height or 7.5, title)
        draw_geometry(figure, cast(Line | Records, items[0]))
        return figure
    if isinstance(items[0], Statics):
        figure = sheet.blank_sheet(width or 10, height or 5, title)
        draw_statics(figure, items[0])
        return figure
    if datums := [item for item in items if isinstance(item, Datum)]:
        figure = sheet.blank_sheet(width or 9, height or 3.5, title)
        sheet.draw_datums(figure, datums, level)
        return figure

    def panels_of(item: Shown) -> list[Panel]:
        if isinstance(item, Line | Records) and show == "shots":
            return of_shots(item, cast(Sequence[int] | None, shots), breaks)
        if isinstance(item, Records):
            return of_line(item.line(), at)
        if isinstance(item, Stacked):
            names = name or [one for one in QC if one in (*item.cube.panels, *DERIVED)]
            panels = [of_cube(item.cube, one, event, minsnr, mincoh) for one in names]
            titled = [replace(one, title=QC.get(one.name, one.style.label)) for one in panels]
            return of_flow(item) + titled
        if isinstance(item, Cube):
            return [of_cube(item, one, event, minsnr, mincoh) for one in name or item.panels]
        if isinstance(item, Spectrum):
            return of_spectrum(item)
        return [of_section(item)] if isinstance(item, Section) else of_line(cast(Line, item), at)

    panels = [panel.window(times, places) for item in items for panel in panels_of(item)]
    if len(titles or ()) > len(panels) or not panels:
        raise CrsError(f"there are {len(titles or ())} titles for {len(panels)} panels")
    for k, words in enumerate(titles or ()):
        panels[k] = replace(panels[k], title=words)
    gathers = panels[0].prestack and show != "shots"
    columns = columns or (3 if isinstance(items[0], Stacked) else None)
    rows = math.ceil(len(panels) / (columns or (8 if gathers else 4)))
    columns = min(columns or math.ceil(len(panels) / rows), len(panels))
    width = width or (2 + 1.9 * columns if gathers else min(3.5 + 4.5 * columns, 17))
    figure = sheet.blank_sheet(width, height or min(1.5 + 4 * rows, 60), title)
    if time is None:
        sheet.draw(figure, panels, columns, scale_of)
    else:
        sheet.draw_graphs(figure, panels, columns, time)
    return figure


def _parts_of(item: object) -> Sequence[object]:
    if isinstance(item, Velocities):
        return [item.section]
    return (
        [item.image, item.velocity]
        if isinstance(item, Migrated | MigratedLine | MigratedVolume)
        else [item]
    )


def _traces_of(item: Known) -> tuple[Array, Axis]:
    if isinstance(item, Line | Records | Survey):
        return item.traces, item.time
    if isinstance(item, Volume | Cube3):
        samples = item.data if isinstance(item, Volume) else item["stack"]
        return samples.reshape(-1, item.time.n), item.time
    if not isinstance(item, Section | Cube):
        raise CrsError("show=spectra needs traces; give a line, a section or a cube")
    return (item if isinstance(item, Section) else item.section()).data, item.time


def _range(
    low: float | None, high: float | None, least: float = -math.inf, most: float = math.inf
) -> tuple[float, float]:
    return least if low is None else low, most if high is None else high
