"""The lab's sketches, and the numbers behind its answers."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

import sfcrs
from common import (
    best_mix,
    cube,
    decibels,
    line_in,
    listed,
    peaks,
    point_at,
    report,
    run,
    section,
    sheet,
)


def waves(target: str) -> None:
    """The NIP wave and the normal wave of a dome, in a constant velocity."""
    figure, angle, dome, ray = sheet(10, 4.2), np.radians(20), 0.9, 1.0
    up = np.array([np.sin(angle), -np.cos(angle)])
    point = -ray * up
    centre = point - dome * up
    titles = "NIP wave: one point explodes", "Normal wave: the whole reflector explodes"
    for axes, title, source, start in zip(
        figure.subplots(1, 2), titles, (point, centre), (0, dome), strict=True
    ):
        turn = angle + np.linspace(-0.6, 0.6)
        arc = np.array([np.sin(turn), -np.cos(turn)])
        axes.plot(*(centre[:, None] + dome * arc), "k", lw=3)
        for distance in 0.25, 0.5, 0.75, 1:
            front = source[:, None] + (start + distance * ray) * arc
            axes.plot(*front, color="tab:red" if start else "tab:blue", lw=1 + 2 * (distance == 1))
        axes.plot([0, point[0]], [0, point[1]], "k--o")
        axes.plot([0, 0], [0, 0.45], "k:")
        axes.axhline(0, color="saddlebrown", lw=2)
        labels = {
            "x0": (0.03, -0.06),
            "β": (-0.08, 0.38),
            "NIP": (point[0] - 0.08, point[1] + 0.14),
        }
        labels |= {"Ground": (-1.35, 0.13), "Reflector": (0.05, 1.4)}
        labels["Radius R_N" if start else "Radius R_NIP"] = (0.25, -0.08)
        for words, place in labels.items():
            axes.annotate(words, place)
        axes.set(title=title, aspect="equal", xlim=(-1.4, 1), ylim=(1.5, -0.25))
        axes.set_axis_off()
    figure.savefig(target)


def model(target: str, velocity: str, true: str) -> None:
    """The velocities in depth, with the reflectors where the true normal rays end."""
    grid, truth = section(velocity), cube(true)
    top, gradient = grid.data[0, 0], (grid.data[0, 1] - grid.data[0, 0]) / grid.time.d
    ix, it = np.nonzero(peaks(truth))
    start = np.radians(truth["angle"][0, ix, it]).astype(float) + 1e-6
    end = 2 * np.arctan(np.tan(start / 2) * np.exp(gradient * truth.time.values[it] / 2))
    radius = top / (gradient * np.sin(start))  # rays are circles in a constant gradient
    x = truth.midpoints.values[ix] - radius * (np.cos(start) - np.cos(end))
    figure = sfcrs.crsplot(grid, width=7, height=4.5)
    figure.axes[0].plot(x, radius * (np.sin(end) - np.sin(start)), "w.", ms=4, scalex=False)
    figure.savefig(target)


def multiples(target: str, *stacks: str) -> None:
    """The marine stacks, with the multiples marked."""
    figure = sfcrs.crsplot(*map(section, stacks), titles="Open range,dynamic=y", min1=0.4)
    point_at(figure, "Multiple", (1.2, 1.8, 2.4))
    figure.savefig(target)


def baseline(target: str, gathers: str, zo: str) -> None:
    """The best stack without CRS: along smoothed velocities, and with a trace mix."""
    line, truth = line_in(gathers), section(zo).data
    scan = sfcrs.crsvnmo(line)
    weight = (scan["coh"][0] * scan["fold"][0]).astype(float) ** 4 + 1e-9
    smooth = gaussian_filter(weight * scan["vnmo"][0], (6, 3)) / gaussian_filter(weight, (6, 3))
    guide = replace(scan.section(), data=smooth, name="vnmo")
    stack = sfcrs.crsvnmo(line, vguide=guide, vcorridor=0).section()
    mixed = best_mix(stack.data, lambda data: decibels(data[:, 60:], truth[:, 60:]))
    sfcrs.save(replace(stack, data=mixed), target)


def claims(target: str, true: str, quiet: str, *results: str) -> None:
    """CRS beats CMP, the Fresnel zone beats both extremes, and v0 hardly counts."""
    truth, found = cube(true), cube(quiet)
    zo, *stacks = (section(path).data[15:-15, 75:] for path in (true, *results))
    cmp, narrow, plain, wide, _, default, mixed = (decibels(stack, zo) for stack in stacks)
    alike = decibels(stacks[4], stacks[5])
    on = peaks(truth)
    which, middle = on * on.cumsum(axis=1), np.abs(truth.midpoints.values[:, None] - 1100) < 200
    kn = [1000 * np.median(found["kn"][0][(which == k) & middle]) for k in (1, 2, 3, 4)]
    speeds = sfcrs.crsattr(found, name="vnmo").data[100, on[100]].round(-1)
    report(
        target,
        (
            f"At 1250 m the four stacking velocities are {listed(speeds, 0, ' m/s')}",
            len(speeds) == 4,
        ),
        (
            f"With little noise, K_N of the four reflectors near 1100 m is {listed(kn, 2)} per km",
            max(abs(kn[0]), abs(kn[2])) < kn[1] / 4,
        ),
        (
            f"Against the true section, the automatic CMP stack reaches {cmp:.1f} dB, and "
            f"{mixed:.1f} dB with smoothed velocities and the best trace mix. The plain CRS stack "
            f"and the default one reach {listed((plain, default), 1, ' dB')}",
            cmp < mixed < plain < default,
        ),
        (
            "Plain stacks over 30 m, the Fresnel zone and 1200 m reach "
            f"{listed((narrow, plain, wide), 1, ' dB')}",
            plain > max(narrow, wide),
        ),
        (f"The stacks with v0=1200 and v0=1800 agree to {alike:.0f} dB", alike > 12),
    )


def faults(target: str, zo: str, *results: str) -> None:
    """On faulted beds the default stack beats both the CMP stack and the plain mean."""
    truth, *stacks = (section(path).data[15:-15, 60:-30] for path in (zo, *results))
    found = [decibels(stack, truth) for stack in stacks]
    words = "On the faulted line, the best CMP stack, the plain CRS stack, the adaptive one and "
    words += f"the default, which also fades, reach {listed(found, 1, ' dB')}"
    report(target, (words, found[3] > max(found[:2])))


run(waves, model, multiples, baseline, claims, faults)
