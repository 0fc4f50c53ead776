"""The QC sheet of a velocity field."""

from typing import TYPE_CHECKING

import numpy as np

from sfcrs.common import Array
from sfcrs.methods.image.tomography.tomo import FITTED
from sfcrs.model import Section
from sfcrs.plotting.panels import limits, of_section
from sfcrs.plotting.sheet import captioned, draw_image, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEAR = 0.06  # of the picture's width and height: a pick controls the field so far
PALE = 0.55


def draw_velocity(figure: "Figure", velocity: Section, picks: Array) -> None:
    """The field, pale where no pick that fits is near, and the picks' velocities against time."""
    from scipy.ndimage import distance_transform_edt

    field, graph = figure.subplots(1, 2, width_ratios=(4, 1), sharey=True)
    panel = of_section(velocity, "Black: picks that fit. Red: outliers. Pale: no data control it")
    image = draw_image(field, panel, limits([panel], 99.9))
    figure.colorbar(image, ax=field, location="bottom", aspect=50).ax.xaxis.label.set(
        **literal(panel.label)
    )
    field.yaxis.label.set(**literal(captioned(panel.down)))
    x, t, speeds, shares = picks.T
    empty, fits = np.ones(panel.data.shape, bool), shares >= FITTED
    axes = (x, panel.across), (t, panel.down)
    empty[tuple(np.rint((v[fits] - a.o) / a.d).astype(int).clip(0, a.n - 1) for v, a in axes)] = (
        False
    )
    far = np.asarray(distance_transform_edt(empty, 1 / np.array(empty.shape))) if fits.any() else 1
    image.set_alpha((1 - PALE * np.clip(far / NEAR - 1, 0, 1) * np.ones(empty.shape)).T)
    for which, colour in (fits, "k."), (~fits, "r."):
        field.plot(x[which], t[which], colour, markersize=2.5, scalex=False, scaley=False)
        graph.plot(speeds[which], t[which], colour, markersize=2.5, scaley=False)
    graph.plot(np.median(velocity.data, axis=0), panel.down.values, lw=2, scaley=False)
    graph.set(title="Picks, and the\nfield's median")
