"""The QC sheet of the tomography."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sfcrs.methods.image.tomography.tomo import FITTED, Tomogram
from sfcrs.plotting.panels import limits, of_section
from sfcrs.plotting.sheet import captioned, draw_image, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_tomogram(figure: "Figure", found: Tomogram) -> None:
    """The model where rays went, with a bar at each pick; the depths' error; and the misfits."""
    model, doubt, graph = figure.subplots(1, 3, width_ratios=(4, 2, 1))
    panel = of_section(found.velocity, "Black: picks that fit. Red: outliers. Plain grey: no rays")
    for axes, one in (model, panel), (doubt, of_section(found.zerror, "One standard deviation")):
        seen = replace(one, data=np.where(found.coverage.data > 0, one.data, np.nan))
        bar = figure.colorbar(
            draw_image(axes, seen, limits([seen], 99.9)), location="bottom", aspect=50
        )
        bar.ax.xaxis.label.set(**literal(one.label))
        axes.set_ylim(bottom=min(one.down.last, 1.15 * np.nanmax(found.reflectors[:, 1])))
    model.yaxis.label.set(**literal(captioned(panel.down)))
    x, z, dip, share = found.reflectors.T
    steps = np.diff(np.unique(found.picks[:, 0]))
    along = np.array([-0.4, 0.4, np.nan]) * (np.median(steps) if steps.size else panel.across.d)
    for which, colour in (share >= FITTED, "k"), ((share < FITTED) & (share > 0), "r"):
        turn = np.radians(dip[which, None])
        bars = x[which, None] + along * np.cos(turn), z[which, None] + along * np.sin(turn)
        model.plot(*(one.ravel() for one in bars), colour, lw=1, scalex=False, scaley=False)
    graph.plot(1e3 * found.misfits, "ko-")
    graph.set(xlabel="Iteration", title="Median misfit (ms)", ylim=(0, None))
    graph.locator_params(axis="x", integer=True)
