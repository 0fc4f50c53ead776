"""The figures that need more than sfcrsplot, the guide, and the measurements."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import sfcrs
from common import cube, line_in, listed, point_at, report, run, section, sheet

WATER, BOUNCE = 1500, 0.6  # the velocity and the two-way time of the water layer
MULTIPLES = 2 * BOUNCE, 3 * BOUNCE, 4 * BOUNCE


def operator(target: str) -> None:
    """The CRS operator of a dipping, curved reflector, over its aperture."""
    m, h = np.meshgrid(np.linspace(-400, 400, 33), np.linspace(0, 800, 33))
    t = np.sqrt((1 + 2.5e-4 * m) ** 2 + 4e-7 * m**2 + 9e-7 * h**2)
    figure = sheet(7, 5.5)
    axes: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    axes.plot_surface(m, h, t, color="tab:green", alpha=0.5)
    axes.plot(m[:, 16], h[:, 16], t[:, 16], "b", label="CMP gather: C")
    axes.plot(m[0], h[0], t[0], "r", label="Zero-offset section: A and B")
    axes.plot(0, 0, 1, "ko", label="Output sample")
    axes.set(xlabel="Midpoint distance (m)", ylabel="Half-offset (m)", zlabel="Time (s)")
    axes.locator_params(nbins=4)
    axes.invert_zaxis()
    axes.view_init(22, 35)
    axes.set_box_aspect(None, zoom=0.88)
    axes.legend()
    figure.savefig(target)


def kinds(truth: sfcrs.Cube) -> tuple[Any, Any, Any]:
    """Where primaries and multiples peak, and the true velocity, all as (event, midpoint, time)."""
    velocity = np.array(
        [sfcrs.crsattr(truth, name="vnmo", event=k).data for k in range(truth.events)]
    )
    size = np.abs(truth["stack"])
    on = (size > 0.5) & (size >= np.roll(size, 1, 2)) & (size > np.roll(size, -1, 2))
    on &= truth["kn"] < 0.5 * truth["knip"]
    late = truth.time.values / BOUNCE
    slow = (velocity < 1.04 * WATER) & (late > 1.5)
    on &= size > 1.5 * np.maximum(np.roll(size, 4, 2), np.roll(size, -4, 2))  # no side lobes
    return on & ~slow, on & slow, velocity


def picks(table: str, reference: str, true: str) -> None:
    """A processor's picks at every 50th midpoint, and the velocities between the primaries."""
    truth = cube(true)
    primary, _, velocity = kinds(truth)
    t, x, rows, field = truth.time.values, truth.midpoints.values, [], []
    for ix in range(len(x)):
        it, event = np.nonzero(primary[:, ix].T)
        it, first = np.unique(it, return_index=True)
        v = velocity[event[first], ix, it]
        field.append(np.interp(t, t[it], v))
        rows += [(x[ix], *pick) for pick in zip(t[it], v, strict=True)] if ix % 50 == 0 else []
    np.savetxt(table, rows, "%g", header="midpoint time velocity")
    sfcrs.save(sfcrs.Section(np.array(field), truth.time, truth.midpoints, "vnmo"), reference)


def false_pick(target: str, gathers: str, true: str) -> None:
    """The spectrum where a multiple outside the range hides the strongest primary inside it."""
    line, truth = line_in(gathers), cube(true)
    given: dict[str, Any] = {"vmin": 1530, "vmax": 2600, "mix": 0}
    clipped, inside = (sfcrs.crsvnmo(line, edge=edge, **given) for edge in (True, False))
    velocity = kinds(truth)[2]
    right = (np.abs(inside["vnmo"][0] / velocity.clip(1) - 1) < 0.04) & (truth["coh"] > 0)
    wrong = (clipped["vnmo"][0] < 1535) & (right & (velocity > 1800)).any(axis=0)
    ix, it = np.unravel_index((inside["coh"][0] * wrong).argmax(), wrong.shape)
    found = sfcrs.crsspectrum(line, at=float(line.midpoints.values[ix]), edge=True, **given)
    figure = sfcrs.crsplot(found, time=float(line.time.values[it]), height=4)
    name_peaks(figure, {"Multiple": WATER, "Primary": float(inside["vnmo"][0, ix, it])})
    figure.savefig(target)


def clipped_angle(target: str, scan: str, true: str) -> None:
    """The same for a diffraction: where a reflection has the clearest peak that still loses."""
    noisy, truth = cube(scan), cube(true)
    given: dict[str, Any] = {"amin": -6, "amax": 6, "edge": True}
    found = sfcrs.crsspectrum(noisy, at=noisy.midpoints.values.tolist(), **given)
    angles, cases = found.values.values, []
    for event, ix, middle in np.argwhere(kinds(truth)[0]):
        near = np.flatnonzero(np.abs(angles - truth["angle"][event, ix, middle]) < 3)
        for it in range(middle - 5, middle + 6):
            values, pick = found.data[ix, :, it], found.marks[ix, :, it].argmax()
            peak = near[values[near].argmax()]
            if abs(angles[pick]) > 5.5 and values[pick] > values[peak] and peak in near[1:-1]:
                between = values[min(peak, pick) : max(peak, pick)].min()
                cases.append((values[peak] - between, ix, it, angles[peak], angles[pick]))
    _, ix, it, wanted, picked = max(cases)
    one = sfcrs.crsspectrum(noisy, at=float(found.places[ix]), **given)
    figure = sfcrs.crsplot(one, time=float(noisy.time.values[it]), min2=-30, max2=30, height=4)
    outside = found.data[ix, :, it] * (np.abs(angles - 2 * picked) <= 6)
    name_peaks(figure, {"Diffraction": angles[outside.argmax()], "Reflection": wanted})
    figure.savefig(target)


def name_peaks(figure: Any, places: dict[str, float]) -> None:
    """Writes a name above each of some peaks of a graph."""
    axes = figure.axes[0]
    for name, x in places.items():
        top = np.interp(x, *axes.lines[0].get_xydata().T)
        axes.annotate(name, (x, top), (0, 10), textcoords="offset points", ha="center")
    axes.margins(y=0.15)


def spectra(target: str, *paths: str) -> None:
    """Both velocity spectra, with the multiples marked."""
    titles = "Fixed range,Dynamic range"
    figure = sfcrs.crsplot(*map(sfcrs.load, paths), titles=titles, min1=0.4, min2=1000, height=7)
    for axes in figure.axes[:2]:
        axes.plot([WATER] * 3, MULTIPLES, "o", ms=22, mfc="none", mec="yellow", label="Multiples")
        axes.legend(loc="lower right", markerscale=0.5, facecolor="0.6")
    figure.savefig(target)


def reflections(truth: sfcrs.Cube) -> Any:
    """Where a primary reflection lies, as (midpoint, time)."""
    peaks = kinds(truth)[0].any(axis=0)
    return np.any([np.roll(peaks, lag, 1) for lag in range(-5, 6)], axis=0)


def on_reflections(target: str, true: str, *results: str) -> None:
    """An attribute without and with the filter, both shown only on the true reflections."""
    name, on = Path(target).stem, reflections(cube(true))
    found = [sfcrs.crsattr(cube(path), name=name) for path in results]
    shown = [replace(one, data=np.where(on, one.data, -99), null=-99) for one in found]
    clip, titles = 6 if name == "angle" else 1.5e-3, "Range alone,Dip filter"
    sfcrs.crsplot(*shown, titles=titles, clip=clip, min1=0.8, max1=2.3).savefig(target)


def stacks(target: str, *results: str) -> None:
    """Both CRS stacks, with the multiples marked."""
    figure = sfcrs.crsplot(*map(section, results), titles="No constraints,Constraints", min1=0.4)
    point_at(figure, "Multiple", MULTIPLES)
    figure.savefig(target)


def claims(target: str, true: str, *results: str) -> None:
    """Constraints keep multiples and steep events out, with a guide or without one."""
    truth = cube(true)
    primary, multiple, velocity = kinds(truth)
    scans = [section(path).data + 0 * velocity for path in results[:3]]
    locked = [100 * np.mean(scan[multiple] < 1.07 * WATER) for scan in scans]
    right = [100 * np.mean(np.abs(scan[primary] / velocity[primary] - 1) < 0.04) for scan in scans]
    on = reflections(truth)
    clipped = [100 * np.mean(np.abs(cube(path)["angle"][0][on]) > 5.9) for path in results[3:7]]
    alone = multiple.any(axis=0) & (truth.time.values > 1.5)
    free, bound = (np.abs(section(path).data[alone]).mean() for path in results[7:])
    report(
        target,
        (
            f"A fixed range, a guide and the dynamic range pick {listed(locked, 0, ' %')} "
            "of the multiples",
            locked[0] > 50 and max(locked[1:]) < 2,
        ),
        (f"They pick {listed(right, 0, ' %')} of the primaries within 4 %", min(right[1:]) > 80),
        (
            f"On the reflections, {listed(clipped[:2], 1, ' %')} of the angles lie at the end of "
            "the range, without and with the dip filter",
            clipped[1] < clipped[0] / 2,
        ),
        (
            "With the suite's default, `edge=n`, which prefers a peak inside the range, those "
            f"shares are {listed(clipped[2:], 1, ' %')}",
            clipped[2] < clipped[0],
        ),
        (
            f"In the constrained stack the deeper multiples keep {bound / free:.2f} of their "
            "amplitude",
            bound < free / 4,
        ),
    )


run(operator, picks, false_pick, clipped_angle, spectra, on_reflections, stacks, claims)
