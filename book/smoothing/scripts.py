"""Pulse stretch, the algorithm at one sample, and the claims."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import sfcrs
from common import Array, cube, decibels, error, listed, report, run, section, sheet


def along_wavelet(found: sfcrs.Cube) -> tuple[Array, Array, Array]:
    """The times around the first reflection, and velocity and R_NIP over their middles."""
    ix = found.midpoints.n // 2
    it = np.arange(-5, 6) + found["stack"][0, ix, :130].argmax()
    speeds, radii = (sfcrs.crsattr(found, name=name).data[ix, it] for name in ("vnmo", "rnip"))
    return found.time.values[it], speeds / speeds[5], radii / radii[5]


def stretch(target: str, gathers: str, path: str) -> None:
    """One velocity for the whole wavelet stretches it, and constant attributes do not."""
    line, found, figure = sfcrs.load(gathers), cube(path), sheet(12, 4.5)
    assert isinstance(line, sfcrs.Line)
    times, velocity, radius = along_wavelet(found)
    ix, t0, middle = found.midpoints.n // 2, line.time.values, times[5]
    rows = np.flatnonzero((line.x == found.midpoints.values[ix]) & (line.h <= 400))
    c = sfcrs.crsattr(found, name="c").data[ix, round(middle / line.time.d)]
    *panels, graph = figure.subplots(1, 3, sharey=True)
    for axes, title, cs in zip(
        panels, ("Constant velocity", "Constant attributes"), (c, c * t0 / middle), strict=True
    ):
        flat = [np.interp(np.sqrt(t0**2 + cs * line.h[k] ** 2), t0, line.traces[k]) for k in rows]
        axes.pcolormesh(2 * line.h[rows], t0, np.transpose(flat), cmap="gray", vmin=-1, vmax=1)
        axes.set(title=title, xlabel="Offset (m)")
    graph.plot(100 * (velocity - 1), times, "o-", label="Stacking velocity")
    graph.plot(100 * (radius - 1), times, "s-", label="R_NIP")
    graph.set(
        xlabel="Change along the wavelet (%)",
        title="As measured",
        ylim=(middle + 0.07, middle - 0.07),
    )
    graph.legend()
    panels[0].set_ylabel("Time (s)")
    figure.savefig(target)


def steps(target: str, before: str, after: str) -> None:
    """The window of one sample on the dipping reflector, what it rejects, and what it averages."""
    rough, smooth, figure = cube(before), cube(after), sheet(13, 8)
    ix, dx, dt = 60, rough.midpoints.d, rough.time.d
    it = 255 + int(rough["coh"][0, ix, 255:350].argmax()) + 6
    angle, snr = rough["angle"][0], rough["coh"][0] * rough["fold"][0]
    m, lag = (one.ravel() for one in np.meshgrid(np.arange(-8, 9), np.arange(-4, 5)))
    jx, jt = (
        ix + m,
        it
        + lag
        + np.rint(m * 2 * np.sin(np.radians(angle[ix, it])) / rough.v0 * dx / dt).astype(int),
    )
    kept = (snr[jx, jt] >= 10) & (np.abs(angle[jx, jt] - angle[ix, it]) < 4)
    x, t, (first, second, third, fourth) = (
        rough.midpoints.values,
        rough.time.values,
        figure.subplots(2, 2).ravel(),
    )
    for axes, title in (
        (first, "1. A window along the event"),
        (second, "2. All of its samples"),
        (third, "3. Those of enough coherence and like dip"),
    ):
        shown = rough["stack"][0] if axes is first else angle
        limit, colours = (1, "gray") if axes is first else (20, "RdBu_r")
        image = axes.pcolormesh(x, t, shown.T, cmap=colours, vmin=-limit, vmax=limit)
        figure.colorbar(image, label="Amplitude" if axes is first else "Angle (degrees)")
        marked = kept if axes is third else np.ones_like(kept)
        axes.plot(
            x[jx[marked]], t[jt[marked]], ".", color="lime" if axes is first else "k", markersize=3
        )
        axes.plot(x[ix], t[it], "y*", markersize=13)
        axes.set(
            title=title,
            xlabel="Midpoint (m)",
            ylabel="Time (s)",
            xlim=x[[ix - 20, ix + 20]],
            ylim=t[[it + 22, it - 26]],
        )
    ranked = np.sort(angle[jx, jt][kept])
    fourth.plot(ranked, "k.")
    fourth.axvspan(0.2 * len(ranked), 0.8 * len(ranked), color="0.88", label="Averaged")
    fourth.axhline(angle[ix, it], color="r", label="Before")
    fourth.axhline(smooth["angle"][0, ix, it], color="g", label="After sfcrssmooth")
    fourth.set(title="4. The mean around the median", xlabel="Rank", ylabel="Angle (degrees)")
    fourth.legend()
    figure.savefig(target)


def errors(target: str, true: str, *results: str) -> None:
    """An attribute less its true value, on the reflections, before and after smoothing."""
    name, truth = Path(target).stem, cube(true)
    exact, on = sfcrs.crsattr(truth, name=name), truth["coh"][0] > 0
    unit, label, clip = 1.0, "Error of the angle (degrees)", 4
    if name == "rnip":
        unit, label, clip = 100 / exact.data.clip(1), "Error of R_NIP (%)", 12
    off = [(sfcrs.crsattr(cube(path), name=name).data - exact.data) * unit for path in results]
    shown = [replace(exact, data=np.where(on, one, -99), name=label, null=-99) for one in off]
    sfcrs.crsplot(*shown, titles="Searched,Smoothed", clip=clip, min1=0.3, max1=1.7).savefig(target)


def stray(found: sfcrs.Cube, truth: sfcrs.Cube) -> float:
    """Where events cross, the per cent of angles that are more than 3 degrees from all of them."""
    angles = np.where(truth["coh"] > 0, truth["angle"], np.nan)
    crossing = np.fmax.reduce(angles) - np.fmin.reduce(angles) > 10
    return float(100 * np.mean(np.fmin.reduce(np.abs(angles - found["angle"][0]))[crossing] > 3))


def claims(target: str, true: str, zo: str, wavelet: str, *results: str) -> None:
    """Smoothing lowers errors and cleans the stack, and may run along the wavelet."""
    angle, knip = (
        [error(cube(path), cube(true), name, 95) for path in results[:2]]
        for name in ("angle", "knip")
    )
    stacks, truth = [section(path).data[:, 75:] for path in results[2:5]], section(zo).data[:, 75:]
    clean = [decibels(stack, truth) for stack in stacks]
    _, velocity, radius = along_wavelet(cube(wavelet))
    change = 100 * np.ptp(velocity), 100 * np.ptp(radius)
    mixed = [stray(cube(path), cube(results[5])) for path in results[6:]]
    report(
        target,
        (
            f"Along a wavelet, the velocity and R_NIP change by {listed(change, 1, ' %')}",
            change[1] < change[0] / 2,
        ),
        (
            f"Before and after smoothing, the error of the angle is {listed(angle, 2, '°')}, and "
            f"that of K_NIP {listed(knip, 1, ' %')} (95th percentiles)",
            angle[1] < angle[0] and knip[1] < knip[0],
        ),
        (
            f"Where events cross, {mixed[0]:.1f} % of the searched angles belong to none of them. "
            f"After smoothing over any dip and over like dips, {listed(mixed[1:], 1, ' %')} do",
            mixed[2] < mixed[1],
        ),
        (
            f"Against the true section, the stack reaches {listed(clean[:2], 1, ' dB')} before and "
            "after smoothing",
            clean[1] > clean[0],
        ),
        (
            f"With the suite's filling as well, it reaches {clean[2]:.1f} dB",
            clean[2] > clean[1] + 1,
        ),
    )


run(stretch, steps, errors, claims)
