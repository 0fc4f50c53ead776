"""A line whose amplitudes fall with offset, its graph, and the claims."""

from dataclasses import replace

import numpy as np

import sfcrs
from common import cube, decibels, line_in, listed, report, run, section, sheet


def dimmed(clean: str, noisy: str, even: str, even_noisy: str) -> None:
    """The line with amplitudes that fall to 0.3 at the far offset, without and with its noise."""
    line = line_in(even)
    traces = line.traces * (1 - 0.7 * (line.h[:, None] / line.h.max()) ** 2)
    noise = line_in(even_noisy).traces - line.traces
    sfcrs.save(replace(line, traces=traces), clean)
    sfcrs.save(replace(line, traces=traces + noise), noisy)


def avo(picture: str, target: str, *paths: str) -> None:
    """The amplitude of the deepest reflection against offset, at its true time."""
    lines, figure = list(map(line_in, paths)), sheet(8, 4)
    gathers = [one.traces.reshape(one.midpoints.n, -1, one.time.n)[30:-30] for one in lines]
    at = 380 + gathers[0][..., 380:].argmax(axis=2, keepdims=True)
    true, recorded, enhanced = (np.take_along_axis(one, at, 2)[..., 0] for one in gathers)
    axes, offsets = figure.add_subplot(xlabel="Offset (m)", ylabel="Amplitude"), 2 * lines[0].h[:24]
    axes.plot(offsets, recorded[70], "o", color="0.6", label="As recorded")
    axes.plot(offsets, enhanced[70], "o-", label="Enhanced")
    axes.plot(offsets, true[70], "k", label="True")
    axes.legend()
    figure.savefig(picture)
    scatter = [np.std(one - true) for one in (recorded, enhanced)]
    fall = [one[:, -4:].mean() / one[:, :4].mean() for one in (true, enhanced)]
    report(
        target,
        (
            f"As recorded and enhanced, the amplitudes scatter by {listed(scatter, 2)}",
            scatter[1] < scatter[0] / 3,
        ),
        (
            f"The true and the enhanced far offsets have {listed(fall, 2)} of the near ones' "
            "amplitude",
            abs(fall[1] - fall[0]) < 0.05,
        ),
    )


def true_points(target: str, true: str) -> None:
    """The true section of the diffractions alone."""
    truth = cube(true)
    points = truth["stack"] * (truth["kn"] > 0.8 * truth["knip"])
    sfcrs.save(replace(truth.section(), data=points.sum(axis=0)), target)


def claims(target: str, *paths: str) -> None:
    """Over a wide aperture, the non-hyperbolic operator keeps diffractions better."""
    truth, *found = (section(path).data[20:-20, 210:] for path in paths)
    usual, *wide = (decibels(one, truth) for one in found)
    report(
        target,
        (f"Against the true diffractions, the default section reaches {usual:.1f} dB", usual > 5),
        (
            f"With `aperture=400`, the two operators reach {listed(wide, 1, ' dB')}",
            wide[1] > wide[0],
        ),
    )


run(dimmed, avo, true_points, claims)
