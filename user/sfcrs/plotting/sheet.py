"""Draws panels on a sheet with matplotlib."""

import io
import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from sfcrs.errors import CrsError, clipped
from sfcrs.model.axis import Axis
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
    from matplotlib.figure import Figure

    figure = Figure((width, height), DPI, layout="constrained")
    if title:
        figure.suptitle("").set(**literal(title))
    return figure


def draw(
    figure: "Figure",
    panels: list[Panel],
    columns: int,
    scale_of: Callable[[list[Panel]], Scale],
) -> None:
    """Lays out rows of panels. Those of one quantity share a scale, and a row its colour bar."""
    rows = -(-len(panels) // columns)
    scales = {
        name: scale_of([panel for panel in panels if panel.name == name])
        for name in {panel.name for panel in panels}
    }
    for k, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, k + 1)
        image = _image(axes, panel, scales[panel.name])
        if k % columns and panel.down == panels[k - 1].down:
            axes.tick_params(labelleft=False)
        else:
            axes.yaxis.label.set(**literal(captioned(panel.down)))
        if (k + 1) % columns == 0 or k + 1 == len(panels) or panels[k + 1].name != panel.name:
            bar = figure.colorbar(image, ax=axes, fraction=0.06, aspect=30, pad=0.02)
            bar.formatter.set_powerlimits((-2, 5))  # type: ignore[attr-defined]
            bar.ax.yaxis.set_offset_position("left")
            bar.ax.yaxis.label.set(**literal(panel.label))


def _edges(axis: Axis) -> tuple[float, float]:
    step = axis.d or 1.0
    return axis.o - step / 2, axis.o + step * (axis.n - 0.5)


def _image(axes: "Axes", panel: Panel, scale: Scale) -> "AxesImage":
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
        aspect="auto",
        interpolation="hanning" if panel.style.scale == "amplitude" else "nearest",
    )
    axes.set_xlim(min(left, right), max(left, right))
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 9))
    axes.xaxis.label.set(**literal(captioned(panel.across)))
    axes.title.set(**literal(panel.title), fontsize=11)
    return image


def rendered(figure: "Figure", format: str) -> bytes:
    """The bytes of a picture file."""
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a missing glyph shows as a box
        figure.savefig(stream, format=format)
    return stream.getvalue()
