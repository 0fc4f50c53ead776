"""How a 3-D survey covers its area: the stations, the fold, and the offsets and azimuths."""

from typing import TYPE_CHECKING, cast

import numpy as np

from sfcrs.common import Array
from sfcrs.model import Axis, Survey
from sfcrs.plotting.panels import Panel
from sfcrs.plotting.sheet import captioned, draw_image, literal
from sfcrs.plotting.survey import draw_map
from sfcrs.plotting.volumes import map_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.projections.polar import PolarAxes

SECTORS, RINGS = 24, 8


def draw_coverage(figure: "Figure", survey: Survey) -> None:
    """Draws the map, the fold of each bin, and a rose of the offsets."""
    live = slice(None) if survey.mask is None else survey.mask
    stations, (x, y) = np.c_[survey.sources, survey.receivers][live], map_axes(survey.bins)
    draw_map(figure.add_subplot(1, 3, 1), stations, x.unit, "Map")

    fold, axes = survey.fold().T, figure.add_subplot(1, 3, 2)
    title = f"Fold, in bins of {x.d:.4g} by {y.d:.4g} {x.unit}"
    panel = Panel(fold, y, x, "fold", title, azimuth=survey.bins.azimuth)
    image = draw_image(axes, panel, (0, max(fold.max(), 1), "viridis"))
    axes.yaxis.label.set(**literal(captioned(y)))
    bar = figure.colorbar(image, location="bottom", shrink=0.7, label="Traces in a bin")
    bar.ax.locator_params(axis="x", integer=True, nbins=6)

    rose = cast("PolarAxes", figure.add_subplot(1, 3, 3, projection="polar"))
    _draw_rose(figure, rose, stations[:, 2:] - stations[:, :2], x.unit)


def _draw_rose(figure: "Figure", axes: "PolarAxes", offsets: Array, unit: str) -> None:
    half, lengths = np.pi / SECTORS, np.hypot(*offsets.T)
    azimuths = (np.arctan2(*offsets.T) + half) % (2 * np.pi) - half
    spans = (-half, 2 * np.pi - half), (0, lengths.max(initial=0) or 1)
    counts, sectors, rings = np.histogram2d(azimuths, lengths, (SECTORS, RINGS), spans)
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    mesh = axes.pcolormesh(sectors, rings, np.ma.masked_equal(counts.T, 0), cmap="Blues", vmin=0)
    axes.set_xticks(np.arange(4) * np.pi / 2, list("NESW"))
    title = captioned(Axis(1, label="Offset", unit=unit)) + " and azimuth, from the source"
    axes.title.set(**literal(title), fontsize=11)
    figure.colorbar(mesh, location="bottom", shrink=0.7, label="Traces")
